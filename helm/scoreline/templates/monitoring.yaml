{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "scoreline.metadata" (list . "metrics" .Values.serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "scoreline.selector" . | nindent 6 }}
  endpoints:
    - { port: http, path: /metrics, interval: {{ .Values.serviceMonitor.interval }} }
{{- end }}

{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "scoreline.metadata" (list . "rules" .Values.prometheusRule.labels) | nindent 2 }}
spec:
  groups:
    {{- range $path, $_ := .Files.Glob "files/rules/*.yml" }}
    {{- ($.Files.Get $path | fromYaml).groups | toYaml | nindent 4 }}
    {{- end }}
{{- end }}

{{- if .Values.dashboards.enabled }}
{{- range $path, $_ := .Files.Glob "files/dashboards/*.json" }}
{{- $name := base $path | trimSuffix ".json" }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "scoreline.metadata" (list $ (printf "%s-dashboard" $name) $.Values.dashboards.labels) | nindent 2 }}
data:
  scoreline-{{ $name }}.json: | {{- $.Files.Get $path | nindent 4 }}
{{- end }}
{{- end }}
