# Features alone, with no predictor, from headerless files of a wrist accelerometer: a folder for each activity.
#
# The data is by Bruno, Mastrogiovanni, Sgorbissa, Vernazza and Zaccaria of the University of Genoa, for research use.
# It is in the UCI Machine Learning Repository, and in https://github.com/wchill/HMP_Dataset. Put the activities' folders
# in data/hmp/ beside this file, or give --data.
name: hmp
data:
  path: data/hmp/*/*.txt
  columns: [x, y, z]
  folderCol: class
  fileCol: source
stages:
  - { type: StringIndexer, inputCol: class, outputCol: classIndex }
  - { type: OneHotEncoder, inputCol: classIndex, outputCol: categoryVec }
  - { type: VectorAssembler, inputCols: [x, y, z], outputCol: features }
  - { type: Normalizer, inputCol: features, outputCol: featuresNorm, p: 1 }
split: { test: 0 }
