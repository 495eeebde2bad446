{{- $files := deepCopy .Values.schemaFiles }}
{{- range $name, $stream := deepCopy .Values.streams }}
{{- /* Helm reads YAML 1.1, in which the key `on` is the boolean true. */}}
{{- with $stream.labels }}
{{- if hasKey . "true" }}
{{- $_ := set . "on" (get . "true") }}
{{- $_ := unset . "true" }}
{{- end }}
{{- end }}
{{- $_ := set $files (printf "%s.yaml" $name) (set $stream "name" $name | toYaml) }}
{{- end -}}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "scoreline.metadata" (list . "streams") | nindent 2 }}
data: {{- toYaml $files | nindent 2 }}
