# Send each payment that the model takes for a fraud to a topic of alerts, exactly once.
# The model's windows need nothing here: the stream keeps each card's and each merchant's history.
name: payments-live
source: { type: kafka, topic: payments }
model: payments@champion
keep: [card, amount, payments_1h, over_usual]
where: prediction = 1
sink: { type: kafka, topic: payment-alerts }
