{{- with .Values.api.tables }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "scoreline.metadata" (list $ "tables") | nindent 2 }}
data: {{- set (deepCopy $.Values.schemaFiles) "tables.yaml" (dict "tables" . | toYaml) | toYaml | nindent 2 }}
{{- end }}
