{{/* Takes a list: the variable, the Secret, its key, and whether the key may be missing. */}}
{{- define "scoreline.secretEnv" -}}
- name: {{ index . 0 }}
  valueFrom:
    secretKeyRef: { name: {{ index . 1 | quote }}, key: {{ index . 2 }}, optional: {{ index . 3 }} }
{{- end }}

{{/* Takes the name of a connection. */}}
{{- define "scoreline.connectionVariable" -}}
SCORELINE_CONNECTION_{{ upper . | replace "-" "_" }}
{{- end }}

{{/* The Secrets that are mounted under /etc/scoreline: for each, the variable that names each of its files. */}}
{{- define "scoreline.certificates" -}}
{{- with .Values.kafka.tls.caSecret }}
kafka-ca: { secret: {{ quote . }}, files: { ca.crt: SCORELINE_KAFKA_TLS_CA } }
{{- end }}
{{- with .Values.kafka.tls.clientSecret }}
kafka-client: { secret: {{ quote . }}, files: { tls.crt: SCORELINE_KAFKA_TLS_CERT, tls.key: SCORELINE_KAFKA_TLS_KEY } }
{{- end }}
{{- with .Values.redis.tls.caSecret }}
redis-ca: { secret: {{ quote . }}, files: { ca.crt: SCORELINE_REDIS_CA_FILE } }
{{- end }}
{{- with .Values.redis.tls.clientSecret }}
redis-client: { secret: {{ quote . }}, files: { tls.crt: SCORELINE_REDIS_CERT_FILE, tls.key: SCORELINE_REDIS_KEY_FILE } }
{{- end }}
{{- range $name, $connection := .Values.connections }}
{{- $variable := include "scoreline.connectionVariable" $name }}
{{- with $connection.caSecret }}
connection-{{ $name }}-ca: { secret: {{ quote . }}, files: { ca.crt: {{ $variable }}_CA_FILE } }
{{- end }}
{{- with $connection.clientSecret }}
connection-{{ $name }}-client: { secret: {{ quote . }}, files: { tls.crt: {{ $variable }}_CERT_FILE, tls.key: {{ $variable }}_KEY_FILE } }
{{- end }}
{{- end }}
{{- end }}

{{/* How every service reaches Kafka, Redis, the Schema Registry and the named connections. */}}
{{- define "scoreline.connectionEnv" -}}
- { name: SCORELINE_BROKERS, value: {{ join "," .Values.kafka.brokers | quote }} }
- { name: SCORELINE_KAFKA_TLS, value: {{ quote .Values.kafka.tls.enabled }} }
{{- with .Values.kafka.sasl }}
{{- if .mechanism }}
- { name: SCORELINE_KAFKA_SASL_MECHANISM, value: {{ .mechanism }} }
{{ include "scoreline.secretEnv" (list "SCORELINE_KAFKA_USERNAME" .existingSecret "username" false) }}
{{ include "scoreline.secretEnv" (list "SCORELINE_KAFKA_PASSWORD" .existingSecret "password" false) }}
{{- end }}
{{- end }}
- { name: SCORELINE_REGISTRY, value: {{ quote .Values.redis.url }} }
{{- with .Values.redis.existingSecret }}
{{ include "scoreline.secretEnv" (list "SCORELINE_REDIS_USERNAME" . "username" true) }}
{{ include "scoreline.secretEnv" (list "SCORELINE_REDIS_PASSWORD" . "password" false) }}
{{ include "scoreline.secretEnv" (list "SCORELINE_REDIS_SENTINEL_USERNAME" . "sentinel-username" true) }}
{{ include "scoreline.secretEnv" (list "SCORELINE_REDIS_SENTINEL_PASSWORD" . "sentinel-password" true) }}
{{- end }}
{{- with .Values.schemaRegistry }}
{{- if .existingSecret }}
{{ include "scoreline.secretEnv" (list "SCORELINE_SCHEMA_REGISTRY" .existingSecret "url" false) }}
{{- else if .url }}
- { name: SCORELINE_SCHEMA_REGISTRY, value: {{ quote .url }} }
{{- end }}
{{- end }}
{{- range $name, $connection := .Values.connections }}
{{ include "scoreline.secretEnv" (list (include "scoreline.connectionVariable" $name) $connection.existingSecret "url" false) }}
{{ include "scoreline.secretEnv" (list (printf "%s_TOKEN" (include "scoreline.connectionVariable" $name)) $connection.existingSecret "token" true) }}
{{- end }}
{{- range $folder, $certificate := include "scoreline.certificates" . | fromYaml }}
{{- range $file, $variable := $certificate.files }}
- { name: {{ $variable }}, value: /etc/scoreline/{{ $folder }}/{{ $file }} }
{{- end }}
{{- end }}
{{- end }}
