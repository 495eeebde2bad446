# The stages of hmp.yaml, on the same recordings as one Parquet table: x, y, z, source and class.
#
# The recordings are credited in hmp.yaml. hmp.parquet is the edition of IBM's Spark courses; a copy is in
# https://github.com/LeonardoPalaciosPando1996/Database. Put it in data/ beside this file, or give --data.
name: hmp-parquet
data: { path: data/hmp.parquet }
stages:
  - { type: StringIndexer, inputCol: class, outputCol: classIndex }
  - { type: OneHotEncoder, inputCol: classIndex, outputCol: categoryVec }
  - { type: VectorAssembler, inputCols: [x, y, z], outputCol: features }
  - { type: Normalizer, inputCol: features, outputCol: featuresNorm, p: 1 }
split: { test: 0 }
