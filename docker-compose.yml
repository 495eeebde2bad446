# The whole of Scoreline on one machine, with a demo that trains a model and streams records through it.
#   docker compose up --scale scorer=3
# Console: http://127.0.0.1:8080   Grafana: http://127.0.0.1:3000   Prometheus: http://127.0.0.1:9090
name: scoreline

x-environment: &environment
  SCORELINE_BROKERS: kafka:19092
  SCORELINE_REGISTRY: redis://redis:6379

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 6
  start_period: 60s

x-scoreline: &scoreline
  build: { context: ., dockerfile: deploy/Dockerfile }
  environment: *environment
  # The connections that specs name: see docs/connections.md.
  env_file: [{ path: connections.env, required: false }]
  volumes: [data:/data]
  depends_on:
    kafka: { condition: service_healthy }
    redis: { condition: service_healthy }
  healthcheck:
    <<: *health
    test: [CMD, node, -e, "fetch('http://127.0.0.1:8080/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
  init: true
  restart: unless-stopped
  stop_grace_period: 60s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      # INTERNAL is for the other containers, and PLAINTEXT for programs on this machine.
      KAFKA_LISTENERS: INTERNAL://0.0.0.0:19092,PLAINTEXT://0.0.0.0:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,PLAINTEXT://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # Up to this many scorers share a new topic.
      KAFKA_NUM_PARTITIONS: 6
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    ports: ["127.0.0.1:9092:9092"]
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      <<: *health
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      # Each check starts a JVM.
      interval: 15s
      timeout: 15s
    restart: unless-stopped

  redis:
    image: redis:8.2.2-alpine
    command: [redis-server, --dir, /data, --appendonly, "yes", --maxmemory-policy, noeviction]
    ports: ["127.0.0.1:6379:6379"]
    volumes: [redis:/data]
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, -e, ping]
    restart: unless-stopped

  api:
    <<: *scoreline
    # There is no token, since the port is published on loopback alone.
    command: [serve, api, --insecure]
    environment:
      <<: *environment
      SCORELINE_ALLOWED_HOSTS: api
    ports: ["127.0.0.1:8080:8080"]

  trainer:
    <<: *scoreline
    command: [serve, trainer]

  scorer:
    <<: *scoreline
    command: [serve, scorer]

  # Trains the example models, stores their streams for the scorers, and feeds them.
  demo:
    <<: *scoreline
    command: [dev, --kafka, --example-only]
    healthcheck: { disable: true }

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./helm/scoreline/files/rules:/etc/prometheus/rules:ro
      - prometheus:/prometheus
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.2.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/streams.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/datasources.yml:/etc/grafana/provisioning/datasources/scoreline.yml:ro
      - ./deploy/grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/scoreline.yml:ro
      - ./helm/scoreline/files/dashboards:/etc/grafana/dashboards:ro
    depends_on:
      prometheus: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
    restart: unless-stopped

volumes:
  data:
  kafka:
  prometheus:
  redis:
