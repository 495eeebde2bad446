# A penguin's weight from its measurements, learned as the records arrive. `data` only fits the scaler.
name: penguin-mass
data: { path: penguins.csv }
trainOn: { type: file, path: penguins.csv } # or a folder, a socket, or { type: kafka, topic: penguins }
trigger: { maxRecords: 50 }
stages:
  - { type: DropNull, columns: [beak_length, beak_depth, flipper_length] }
  - { type: VectorAssembler, inputCols: [beak_length, beak_depth, flipper_length], outputCol: raw }
  - { type: StandardScaler, inputCol: raw, outputCol: features, withMean: true }
  - { type: StreamingLinearRegressionWithSGD, labelCol: body_mass, fitIntercept: true }
publish: { every: 5s, alias: champion, retain: 10 }
