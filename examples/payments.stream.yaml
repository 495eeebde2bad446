# Send every payment's score to one topic, and each suspected fraud, with its reasons, to another. Both are exactly once.
# The model's windows need nothing here: the stream keeps each card's and each merchant's history.
name: payments-live
source: { type: kafka, topic: payments }
model: payments@champion
keep: [card, amount]
sinks:
  - { type: kafka, topic: payment-scores }
  - { type: kafka, topic: payment-alerts, where: prediction = 1, explain: 3 }
