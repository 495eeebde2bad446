# How fast will the wind be at JFK's next hourly report? A forecast from the earlier reports alone.
# On the latest fifth of them its RMSE is 3.05 mph. Saying "the same as the last reading" gives 3.36, so the gain is 9%.
# The baseline that train prints is the mean speed, which is much easier to beat.
#
# The data is credited in jfk-wind-speed.yaml, which also says where to get it.
name: jfk-wind-forecast
data: { path: data/jfk_weather.csv }
stages:
  # Only the routine hourly reports. Most others repeat one of those minutes later, and would be trivial to forecast.
  - { type: Filter, condition: REPORTTPYE = 'FM-15' }
  - type: WithColumn
    windows:
      reports: ORDER BY DATE
      last_6: ORDER BY DATE ROWS BETWEEN 6 PRECEDING AND 1 PRECEDING # each ends before the report that is forecast
      last_24: ORDER BY DATE ROWS BETWEEN 24 PRECEDING AND 1 PRECEDING
    columns:
      speed: cast(HOURLYWindSpeed as double)
      pressure: cast(translate(HOURLYStationPressure, 's,', '') as double)
      last_speed: lag(speed) IGNORE NULLS OVER reports
      speed_2h_ago: lag(speed, 2) OVER reports
      speed_3h_ago: lag(speed, 3) OVER reports
      mean_6h: avg(speed) OVER last_6
      mean_24h: avg(speed) OVER last_24
      last_direction: lag(cast(HOURLYWindDirection as double)) OVER reports
      pressure_change: lag(pressure) OVER reports - lag(pressure, 4) OVER reports
      hour: hour(DATE)
      month: month(DATE)
  - { type: Filter, trainOnly: true, condition: speed is not null }
  - type: VectorAssembler
    inputCols: [last_speed, speed_2h_ago, speed_3h_ago, mean_6h, mean_24h, last_direction, pressure_change, hour, month]
    outputCol: features
    handleInvalid: keep
  - { type: XGBoostRegressor, labelCol: speed, numRound: 100, maxDepth: 5, eta: 0.1 }
split: { test: 0.2, orderBy: DATE }
