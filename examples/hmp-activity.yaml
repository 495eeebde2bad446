# Which activity is this? One reading of the accelerometer says little, but the last few seconds of them say a lot.
# With whole recordings held out, accuracy is 0.67, against 0.45 for the same trees on x, y and z alone.
#
# The recordings are credited in hmp.yaml, and hmp-parquet.yaml says where to get this edition of them.
name: hmp-activity
data: { path: data/hmp.parquet }
stages:
  - type: WithColumn
    windows: # a recording has 32 readings a second, in order, and no column of times
      second: PARTITION BY source ROWS 31 PRECEDING
      eight_seconds: PARTITION BY source ROWS 255 PRECEDING
    columns:
      x_mean_1s: avg(x) OVER second
      y_mean_1s: avg(y) OVER second
      z_mean_1s: avg(z) OVER second
      x_stddev_1s: stddev(x) OVER second
      y_stddev_1s: stddev(y) OVER second
      z_stddev_1s: stddev(z) OVER second
      x_mean_8s: avg(x) OVER eight_seconds
      y_mean_8s: avg(y) OVER eight_seconds
      z_mean_8s: avg(z) OVER eight_seconds
      x_stddev_8s: stddev(x) OVER eight_seconds
      y_stddev_8s: stddev(y) OVER eight_seconds
      z_stddev_8s: stddev(z) OVER eight_seconds
  - { type: StringIndexer, inputCol: class, outputCol: label }
  - type: VectorAssembler
    inputCols:
      [
        x,
        y,
        z,
        x_mean_1s,
        y_mean_1s,
        z_mean_1s,
        x_stddev_1s,
        y_stddev_1s,
        z_stddev_1s,
        x_mean_8s,
        y_mean_8s,
        z_mean_8s,
        x_stddev_8s,
        y_stddev_8s,
        z_stddev_8s,
      ]
    outputCol: features
    handleInvalid: keep # a recording's first reading has no deviation
  - { type: XGBoostClassifier, numRound: 10, maxDepth: 6 }
split: { test: 0.2, groupBy: source, seed: 1 } # readings a moment apart are too alike to be on both sides
