global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - rules/*.yml

scrape_configs:
  # By name, because an API with no token answers only to the names in SCORELINE_ALLOWED_HOSTS.
  - job_name: scoreline-api
    static_configs:
      - targets: [api:8080]
  # A service's name resolves to all its containers, so these follow --scale.
  - job_name: scoreline-trainer
    dns_sd_configs:
      - { names: [trainer], type: A, port: 8080, refresh_interval: 10s }
  - job_name: scoreline-scorer
    dns_sd_configs:
      - { names: [scorer], type: A, port: 8080, refresh_interval: 10s }
