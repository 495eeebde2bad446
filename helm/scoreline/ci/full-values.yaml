image:
  repository: team/scoreline
  tag: "1.2"
  pullSecrets: [pull]
kafka:
  brokers: [kafka:9093]
  sasl: { mechanism: scram-sha-512, existingSecret: kafka-user }
  tls: { enabled: true, caSecret: authority, clientSecret: client }
redis:
  url: rediss://redis:6380
  existingSecret: redis-user
  tls: { caSecret: authority, clientSecret: client }
schemaRegistry:
  existingSecret: schemas
connections:
  live-features: { existingSecret: features, caSecret: authority, clientSecret: client }
auth:
  existingSecret: tokens
streams:
  penguins-live:
    source: { type: kafka, topic: penguins, groupId: penguin-scorers }
    model: penguins@champion
    keep: [tag]
    sink: { type: kafka, topic: penguin-species }
    trigger: { maxRecords: 1000000 }
    history: { maxMegabytes: 256 }
    tables:
      islands: { type: redis, connection: live-features, key: "island:{}" }
  sightings:
    source: { type: kafka, topics: [north, south], format: avro, schemaFile: sighting.avsc, startingOffsets: latest }
    sink: { type: file, path: /data/sightings }
  census:
    source: { type: kafka, topic: penguins }
    aggregate: { groupBy: [island], columns: { penguins: count(*) } }
    outputMode: update
    sink: { type: kafka, topic: census }
schemaFiles:
  sighting.avsc: |
    { "type": "record", "name": "Sighting", "fields": [{ "name": "tag", "type": "long" }] }
data:
  accessMode: ReadWriteMany
  storageClass: shared
  mountOnScorers: true
logLevel: debug
api:
  replicas: 3
  maxUnavailable: 34%
  tables:
    islands: { type: redis, connection: live-features, key: "island:{}" }
  podAnnotations: { team: ml }
  podLabels: { tier: front }
  topologySpreadConstraints:
    - maxSkew: 1
      topologyKey: topology.kubernetes.io/zone
      whenUnsatisfiable: ScheduleAnyway
      labelSelector: { matchLabels: { tier: front } }
trainer:
  concurrency: 2
  env: [{ name: NODE_OPTIONS, value: --max-old-space-size=3072 }]
  nodeSelector: { pool: training }
  tolerations: [{ key: training, operator: Exists }]
  priorityClassName: batch
ingress: { enabled: true, host: scoreline.example.com, className: nginx, tlsSecret: site }
networkPolicy:
  enabled: true
  clients: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: ingress } } }]
  scrapers: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } } }]
  egress: [{ ports: [{ port: 9093 }, { port: 6380 }] }]
serviceMonitor: { enabled: true, labels: { release: monitoring } }
prometheusRule: { enabled: true, labels: { release: monitoring } }
dashboards: { enabled: true }
keda: { enabled: true, lagThreshold: 2000000, consumerGroups: [orders] }
