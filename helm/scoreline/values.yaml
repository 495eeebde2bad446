# An unknown key is an error. Required: kafka.brokers, redis.url, and auth.existingSecret (or auth.insecure).
# The chart makes no Secret: it reads the keys that are named below from Secrets of yours.

image:
  # Build it from deploy/Dockerfile, and push it to a registry of yours.
  repository: scoreline
  # The chart's appVersion by default.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

kafka:
  # As host:port.
  brokers: []
  sasl:
    # plain, scram-sha-256, scram-sha-512, oauthbearer or aws-msk-iam. Empty for no SASL.
    mechanism: ""
    # For plain and SCRAM. Keys: username, password.
    existingSecret: ""
    # For oauthbearer. Set one of tokenUrl, tokenSecret and serviceAccountAudience.
    oauth:
      # The token endpoint, for client credentials.
      tokenUrl: ""
      # Keys: client-id, client-secret.
      existingSecret: ""
      scope: ""
      audience: ""
      # Key: ca.crt. The token endpoint's authority.
      caSecret: ""
      # Key: token. A token that you keep fresh. Pods see a change without a restart.
      tokenSecret: ""
      # Log in with the pod's own service account token, issued for this audience.
      serviceAccountAudience: ""
    # For oauthbearer, such as { logicalCluster: lkc-1, identityPoolId: pool-1 }.
    extensions: {}
    # For aws-msk-iam, if the brokers' names do not give it. The role is the service account's.
    awsRegion: ""
  tls:
    enabled: false
    # Key: ca.crt. Without it, the public authorities are trusted.
    caSecret: ""
    # Keys: tls.crt, tls.key. For mutual TLS.
    clientSecret: ""

redis:
  # redis://, redis+sentinel:// or redis+cluster://, or rediss for TLS, with no credentials.
  url: ""
  # Keys: password and, if needed, username, sentinel-username and sentinel-password.
  existingSecret: ""
  tls:
    # Key: ca.crt.
    caSecret: ""
    # Keys: tls.crt, tls.key.
    clientSecret: ""

# For Avro and Protobuf.
schemaRegistry:
  url: ""
  # Key: url. In place of the above, for a URL that holds credentials.
  existingSecret: ""
  # For a bearer token. It has the keys of kafka.sasl.oauth.
  oauth: {}
  # Confluent Cloud wants these beside a token.
  logicalCluster: ""
  identityPoolId: ""
  tls:
    # Key: ca.crt.
    caSecret: ""
    # Keys: tls.crt, tls.key.
    clientSecret: ""

# The connections that specs may name, for the API and the scorers. A name is in lower case, with - between words.
connections: {}
#  features:
#    existingSecret: features-redis # Keys: url and, as needed, token, signing-secret, username, password,
#                                   # sentinel-username, sentinel-password.
#    caSecret: authority            # Optional. Key: ca.crt.
#    clientSecret: client           # Optional. Keys: tls.crt, tls.key.
#    trainer: true                  # Optional. Trainers get it too, so that a job can measure a remote model.

auth:
  # Keys: write-token and, if wanted, read-token.
  existingSecret: ""
  # Serve the API with no token, to anyone who can reach it.
  insecure: false

# Stream specs by name, which every scorer runs besides those stored through the API. A change rolls the scorers.
streams: {}
#  penguins-live:
#    source: { type: kafka, topic: penguins }
#    model: penguins@champion
#    sink: { type: kafka, topic: penguin-species }

# Avro and Protobuf schemas by file name (*.avsc, *.proto), for the schemaFile of those streams and of api.tables.
schemaFiles: {}

# The volume at /data, where the API puts data sets and trainers read them.
data:
  # Without it, models are published with the command or uploaded, and not trained through the API.
  enabled: true
  existingClaim: ""
  # With ReadWriteOnce, the pods that mount it are kept on one node. ReadWriteMany lets them spread.
  accessMode: ReadWriteOnce
  size: 10Gi
  # The cluster's default if empty.
  storageClass: ""
  # Scorers need it only for streams that read or write files.
  mountOnScorers: false

logLevel: info

# A Kafka transaction may take 30 s to end, and open requests 5 s more.
terminationGracePeriodSeconds: 60

serviceAccount:
  create: true
  # The release's name by default.
  name: ""
  annotations: {}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }

# Each of the three services also takes env (a list, as in a container), podAnnotations, podLabels, nodeSelector,
# tolerations, affinity, topologySpreadConstraints and priorityClassName.
api:
  replicas: 1
  # Its disruption budget.
  maxUnavailable: 1
  # Live tables for predictions over HTTP, written as in a stream. A change rolls the API.
  tables: {}
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }

trainer:
  replicas: 1
  maxUnavailable: 1
  # Jobs that each replica runs at once. A job holds its data set in memory.
  concurrency: 1
  resources:
    requests: { cpu: 500m, memory: 1Gi }
    limits: { memory: 4Gi }

scorer:
  # More than a topic has partitions are of no use to its stream. One whose model has windows may use only one.
  replicas: 2
  maxUnavailable: 1
  resources:
    requests: { cpu: 500m, memory: 512Mi }
    # Each stream is a process of about 45 MiB when idle. See "Memory" in docs/deployment.md.
    limits: { memory: 1Gi }

# For the API and the console.
ingress:
  enabled: false
  host: ""
  className: ""
  annotations: {}
  tlsSecret: ""

# Lets in only the peers that are listed, as in a NetworkPolicy's `from`.
networkPolicy:
  enabled: false
  # To the API.
  clients: []
  # To every service, for /metrics.
  scrapers: []
  # If any rules are given, they and DNS are all that is let out. They must cover Kafka, Redis and the connections.
  egress: []

# These two need the Prometheus Operator. `labels` are those by which your Prometheus selects them.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}

# The rules cover every release that Prometheus scrapes, so enable them in only one.
prometheusRule:
  enabled: false
  labels: {}

# ConfigMaps for Grafana's dashboard sidecar.
dashboards:
  enabled: false
  labels: { grafana_dashboard: "1" }

# Scales the scorers on the lag of the Kafka streams above. It needs KEDA, and replaces scorer.replicas.
keda:
  enabled: false
  minReplicas: 1
  maxReplicas: 6
  # Waiting records for each replica.
  lagThreshold: 50000
  # More consumer groups to watch: those of streams that are stored through the API.
  consumerGroups: []
  # A TriggerAuthentication of yours, in place of the chart's. Needed with oauthbearer and aws-msk-iam.
  triggerAuthentication: ""
