{{- range $service := list "api" "trainer" "scorer" }}
{{- $own := get $.Values $service }}
{{- $component := dict "app.kubernetes.io/component" $service }}
{{- $metadata := include "scoreline.metadata" (list $ $service $component) }}
{{- $selector := merge (include "scoreline.selector" $ | fromYaml) $component | toYaml }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- $metadata | nindent 2 }}
spec:
  {{- if not (and (eq $service "scorer") $.Values.keda.enabled) }}
  replicas: {{ int $own.replicas }}
  {{- end }}
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template: {{- include "scoreline.pod" (list $ $service) | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata: {{- $metadata | nindent 2 }}
spec:
  {{- if ne $service "api" }}
  # Only for Prometheus to find the pods by.
  clusterIP: None
  {{- end }}
  selector: {{- $selector | nindent 4 }}
  ports:
    - { name: http, port: 8080, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- $metadata | nindent 2 }}
spec:
  maxUnavailable: {{ $own.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- $selector | nindent 6 }}
{{- end }}
