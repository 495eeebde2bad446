kafka:
  brokers: [kafka-0:9092, kafka-1:9092]
redis:
  url: redis+sentinel://sentinel-0,sentinel-1/main
schemaRegistry:
  url: http://schemas:8081
auth:
  insecure: true
data:
  enabled: false
serviceAccount:
  create: false
trainer:
  replicas: 0
networkPolicy:
  enabled: true
