kafka:
  brokers: [kafka:9092]
redis:
  url: redis://redis:6379
auth:
  existingSecret: tokens
streams:
  penguins-live:
    source: { type: kafka, topic: penguins }
    model: penguins@champion
    keep: [tag]
    sink: { type: kafka, topic: penguin-species }
    labels:
      source: { type: kafka, topic: penguins }
      on: tag
