# Which species is this penguin? The data is credited in README.md, beside this file.
name: penguins
data: { path: penguins.csv }
stages:
  - { type: StringIndexer, inputCol: species, outputCol: label, stringOrderType: alphabetAsc }
  - { type: StringIndexer, inputCols: [island, sex], outputCols: [islandIndex, sexIndex], handleInvalid: keep }
  - type: VectorAssembler
    inputCols: [islandIndex, sexIndex, beak_length, beak_depth, flipper_length, body_mass]
    outputCol: features
    handleInvalid: keep # XGBoost learns where missing values should go
  - { type: XGBoostClassifier, numRound: 30, maxDepth: 3 }
split: { test: 0.25, seed: 1 }
