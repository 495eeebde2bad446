# Is this card payment a fraud? Seen alone it looks like any other, so the features are mostly from history.
# The data is made up. Write it with: node examples/generate-payments.mjs examples
name: payments
data: { path: payments.csv }
tables:
  customers: { path: customers.csv, key: id }
stages:
  - { type: Lookup, table: customers, on: customer, columns: [segment, home] }
  - type: WithColumn
    windows:
      card: PARTITION BY card ORDER BY at
      card_hour: PARTITION BY card ORDER BY at RANGE INTERVAL 1 HOUR PRECEDING
      card_day: PARTITION BY card ORDER BY at RANGE INTERVAL 1 DAY PRECEDING
      card_usual: PARTITION BY card ORDER BY at ROWS BETWEEN 20 PRECEDING AND 1 PRECEDING
      merchant_now: PARTITION BY merchant ORDER BY at RANGE INTERVAL 15 MINUTES PRECEDING
    expireAfter: 90d
    columns:
      payments_1h: count(*) OVER card_hour
      seconds_since: unix_timestamp(at) - unix_timestamp(lag(at) OVER card)
      over_usual: amount / avg(amount) OVER card_usual
      countries_1d: count(DISTINCT country) OVER card_day
      merchant_cards_15m: count(DISTINCT card) OVER merchant_now
      abroad: country <> home
      business: segment = 'business'
  - type: VectorAssembler
    inputCols: [amount, abroad, business, payments_1h, seconds_since, over_usual, countries_1d, merchant_cards_15m]
    outputCol: features
    handleInvalid: keep # a card's first payment has no time since the last
  - { type: XGBoostClassifier, labelCol: fraud, numRound: 40, maxDepth: 4, eta: 0.2 }
split: { test: 0.2, orderBy: at }
