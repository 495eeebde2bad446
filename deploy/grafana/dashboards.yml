apiVersion: 1
providers:
  - name: Scoreline
    type: file
    folder: Scoreline
    options: { path: /etc/grafana/dashboards }
