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

{{/* Takes a list: the start of the variables' names, and the values by the rest. Empty values are left out. */}}
{{- define "scoreline.optionalEnv" -}}
{{- range $name, $value := last . }}
{{- if $value }}
- { name: {{ first $ }}_{{ $name }}, value: {{ quote $value }} }
{{- end }}
{{- end }}
{{- end }}

{{/* Takes a list: the start of the variables' names, and an oauth block. */}}
{{- define "scoreline.oauthEnv" -}}
{{- $prefix := printf "%s_OAUTH" (first .) }}
{{- with last . }}
{{- include "scoreline.optionalEnv" (list $prefix (dict "TOKEN_URL" .tokenUrl "SCOPE" .scope "AUDIENCE" .audience)) }}
{{- with .existingSecret }}
{{ include "scoreline.secretEnv" (list (printf "%s_CLIENT_ID" $prefix) . "client-id" false) }}
{{ include "scoreline.secretEnv" (list (printf "%s_CLIENT_SECRET" $prefix) . "client-secret" false) }}
{{- end }}
{{- end }}
{{- end }}

{{/* Takes a list: the start of the folders' names, that of the variables' names, and an oauth block. */}}
{{- define "scoreline.oauthMounts" -}}
{{- $folder := index . 0 }}
{{- $prefix := index . 1 }}
{{- with index . 2 }}
{{- with .caSecret }}
{{ $folder }}-oauth-ca: { secret: {{ quote . }}, files: { ca.crt: {{ $prefix }}_OAUTH_CA } }
{{- end }}
{{- with .tokenSecret }}
{{ $folder }}-token: { secret: {{ quote . }}, files: { token: {{ $prefix }}_TOKEN_FILE } }
{{- end }}
{{- with .serviceAccountAudience }}
{{ $folder }}-token: { audience: {{ quote . }}, files: { token: {{ $prefix }}_TOKEN_FILE } }
{{- end }}
{{- end }}
{{- end }}

{{/*
The folders under /etc/scoreline: for each, its Secret or the audience of its service account token, and the variable
that names each of its files.
*/}}
{{- define "scoreline.mounts" -}}
{{- include "scoreline.oauthMounts" (list "kafka" "SCORELINE_KAFKA" .Values.kafka.sasl.oauth) }}
{{- include "scoreline.oauthMounts" (list "schemas" "SCORELINE_SCHEMA_REGISTRY" .Values.schemaRegistry.oauth) }}
{{- with (.Values.schemaRegistry.tls).caSecret }}
schemas-ca: { secret: {{ quote . }}, files: { ca.crt: SCORELINE_SCHEMA_REGISTRY_TLS_CA } }
{{- end }}
{{- with (.Values.schemaRegistry.tls).clientSecret }}
schemas-client: { secret: {{ quote . }}, files: { tls.crt: SCORELINE_SCHEMA_REGISTRY_TLS_CERT, tls.key: SCORELINE_SCHEMA_REGISTRY_TLS_KEY } }
{{- end }}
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
{{- $extensions := list }}
{{- range $key, $value := .extensions }}
{{- $extensions = append $extensions (printf "%s=%s" $key $value) }}
{{- end }}
{{- $settings := dict "SASL_MECHANISM" .mechanism "SASL_EXTENSIONS" (join "," $extensions) "AWS_REGION" .awsRegion }}
{{- include "scoreline.optionalEnv" (list "SCORELINE_KAFKA" $settings) }}
{{- include "scoreline.oauthEnv" (list "SCORELINE_KAFKA" .oauth) }}
{{- with .existingSecret }}
{{ include "scoreline.secretEnv" (list "SCORELINE_KAFKA_USERNAME" . "username" false) }}
{{ include "scoreline.secretEnv" (list "SCORELINE_KAFKA_PASSWORD" . "password" false) }}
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
{{- $headers := dict "LOGICAL_CLUSTER" .logicalCluster "IDENTITY_POOL_ID" .identityPoolId }}
{{- include "scoreline.optionalEnv" (list "SCORELINE_SCHEMA_REGISTRY" $headers) }}
{{- include "scoreline.oauthEnv" (list "SCORELINE_SCHEMA_REGISTRY" .oauth) }}
{{- end }}
{{- range $name, $connection := .Values.connections }}
{{ include "scoreline.secretEnv" (list (include "scoreline.connectionVariable" $name) $connection.existingSecret "url" false) }}
{{- range list "token" "signing-secret" "username" "password" "sentinel-username" "sentinel-password" }}
{{ include "scoreline.secretEnv" (list (include "scoreline.connectionVariable" (printf "%s-%s" $name .)) $connection.existingSecret . true) }}
{{- end }}
{{- end }}
{{- range $folder, $mount := include "scoreline.mounts" . | fromYaml }}
{{- range $file, $variable := $mount.files }}
- { name: {{ $variable }}, value: /etc/scoreline/{{ $folder }}/{{ $file }} }
{{- end }}
{{- end }}
{{- end }}
