{{- if .Values.keda.enabled }}
{{- $kafka := .Values.kafka }}
{{- $name := printf "%s-scorer" (include "scoreline.name" .) }}

{{- $watched := list }}
{{- range $stream, $spec := .Values.streams }}
{{- /* A running aggregate has no consumer group, and runs on one replica at a time. */}}
{{- $running := and $spec.aggregate (ne ($spec.outputMode | default "append") "append") }}
{{- if and (eq $spec.source.type "kafka") (not $running) }}
{{- range $spec.source.topics | default (list $spec.source.topic) }}
{{- $start := $spec.source.startingOffsets | default "earliest" }}
{{- $watched = append $watched (dict "consumerGroup" ($spec.source.groupId | default $stream) "topic" . "offsetResetPolicy" $start) }}
{{- end }}
{{- end }}
{{- end }}
{{- range .Values.keda.consumerGroups }}
{{- $watched = append $watched (dict "consumerGroup" .) }}
{{- end }}
{{- if not $watched }}
{{- fail "KEDA has no lag to watch. Add a Kafka stream to streams, or a group to keda.consumerGroups." }}
{{- end }}

{{- $secrets := list }}
{{- with $kafka.sasl.existingSecret }}
{{- $secrets = append $secrets (dict "parameter" "username" "name" . "key" "username") }}
{{- $secrets = append $secrets (dict "parameter" "password" "name" . "key" "password") }}
{{- end }}
{{- with $kafka.tls.caSecret }}
{{- $secrets = append $secrets (dict "parameter" "ca" "name" . "key" "ca.crt") }}
{{- end }}
{{- with $kafka.tls.clientSecret }}
{{- $secrets = append $secrets (dict "parameter" "cert" "name" . "key" "tls.crt") }}
{{- $secrets = append $secrets (dict "parameter" "key" "name" . "key" "tls.key") }}
{{- end }}
{{- $own := .Values.keda.triggerAuthentication }}
{{- $mechanisms := dict "" "none" "plain" "plaintext" "scram-sha-256" "scram_sha256" "scram-sha-512" "scram_sha512" }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {{- include "scoreline.metadata" (list . "scorer") | nindent 2 }}
spec:
  scaleTargetRef: { name: {{ $name }} }
  minReplicaCount: {{ int .Values.keda.minReplicas }}
  maxReplicaCount: {{ int .Values.keda.maxReplicas }}
  triggers:
    {{- range $watched }}
    - type: kafka
      metadata:
        {{- toYaml . | nindent 8 }}
        bootstrapServers: {{ join "," $kafka.brokers | quote }}
        lagThreshold: {{ int $.Values.keda.lagThreshold | quote }}
        sasl: {{ get $mechanisms $kafka.sasl.mechanism | default "oauthbearer" }}
        {{- if eq $kafka.sasl.mechanism "aws-msk-iam" }}
        saslTokenProvider: aws_msk_iam
        awsRegion: {{ quote $kafka.sasl.awsRegion }}
        {{- end }}
        tls: {{ $kafka.tls.enabled | ternary "enable" "disable" }}
      {{- if or $own $secrets }}
      authenticationRef: { name: {{ $own | default $name | quote }} }
      {{- end }}
    {{- end }}
{{- with and (not $own) $secrets }}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata: {{- include "scoreline.metadata" (list $ "scorer") | nindent 2 }}
spec:
  secretTargetRef: {{- toYaml . | nindent 4 }}
{{- end }}
{{- end }}
