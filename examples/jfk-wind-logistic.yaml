# Does the wind at JFK come from the east or the west? Logistic regression on normalised features.
#
# The data is NOAA's Local Climatological Data for JFK airport, 2010 to 2018, under CDLA-Sharing-1.0. It is
# jfk_weather.csv in noaa-weather-data-jfk-airport.tar.gz, from the IBM Data Asset eXchange; a copy is in
# https://github.com/MuhammadUmairShahid/IBM-AI-Engineering-Professional. Put it in data/ beside this file, or give --data.
name: jfk-wind-logistic
data: { path: data/jfk_weather.csv }
stages:
  - type: WithColumn # readings carry marks such as "s" and "*", and a failed cast gives null
    columns:
      speed: cast(HOURLYWindSpeed as double)
      direction: cast(HOURLYWindDirection as double)
      pressure: cast(translate(HOURLYStationPressure, 's,', '') as double)
      rain: cast(translate(HOURLYPrecip, 's,', '') as double)
      humidity: cast(translate(HOURLYRelativeHumidity, '*', '') as double)
      celsius: cast(translate(HOURLYDRYBULBTEMPC, '*', '') as double)
  - type: Filter
    trainOnly: true
    condition: >
      speed <> 0 and direction is not null and pressure is not null and HOURLYPressureTendency is not null
      and rain is not null and humidity is not null and celsius is not null
  - { type: Bucketizer, inputCol: direction, outputCol: label, splits: [0, 180, .inf] }
  - { type: VectorAssembler, inputCols: [speed, celsius, pressure, humidity], outputCol: readings }
  - { type: Normalizer, inputCol: readings, outputCol: features, p: 1 }
  - { type: LogisticRegression, regParam: 0.001 }
split: { test: 0.2, seed: 1 }
