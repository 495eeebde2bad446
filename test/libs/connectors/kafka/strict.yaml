name: strict
data: { path: ../../../../examples/penguins.csv }
stages:
  - { type: DropNull }
  - { type: StringIndexer, inputCols: [species, island], outputCols: [label, islandIndex], handleInvalid: error }
  - { type: VectorAssembler, inputCols: [islandIndex, body_mass], outputCol: features }
  - { type: DecisionTreeClassifier }
