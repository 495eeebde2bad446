{{- /* What the values schema cannot say, or cannot say clearly. */}}
{{- with .Values }}
{{- if not .kafka.brokers }}
{{- fail "Set kafka.brokers, as a list of host:port." }}
{{- end }}
{{- if not .redis.url }}
{{- fail "Set redis.url, such as redis://redis:6379." }}
{{- end }}
{{- if contains "@" .redis.url }}
{{- fail "redis.url holds credentials. Put them in a Secret, and name it in redis.existingSecret." }}
{{- end }}
{{- if contains "@" .schemaRegistry.url }}
{{- fail "schemaRegistry.url holds credentials. Put it in a Secret, and name that in schemaRegistry.existingSecret." }}
{{- end }}
{{- if eq (empty .auth.existingSecret) (not .auth.insecure) }}
{{- fail "Set either auth.existingSecret, to a Secret with the key write-token, or auth.insecure." }}
{{- end }}
{{- $sasl := .kafka.sasl }}
{{- $byToken := has $sasl.mechanism (list "oauthbearer" "aws-msk-iam") }}
{{- if and (not $byToken) (ne (empty $sasl.mechanism) (empty $sasl.existingSecret)) }}
{{- fail "Set both kafka.sasl.mechanism and kafka.sasl.existingSecret, or neither." }}
{{- end }}
{{- if and $byToken $sasl.existingSecret }}
{{- fail "kafka.sasl.existingSecret is for plain and SCRAM. An OAuth client's goes in kafka.sasl.oauth.existingSecret." }}
{{- end }}
{{- range $key, $oauth := dict "kafka.sasl.oauth" ($sasl.oauth | default dict) "schemaRegistry.oauth" (.schemaRegistry.oauth | default dict) }}
{{- if gt (list $oauth.tokenUrl $oauth.tokenSecret $oauth.serviceAccountAudience | compact | len) 1 }}
{{- fail (printf "In %s, set only one of tokenUrl, tokenSecret and serviceAccountAudience." $key) }}
{{- end }}
{{- if and (or $oauth.tokenUrl $oauth.existingSecret $oauth.scope $oauth.audience $oauth.caSecret) (not (and $oauth.tokenUrl $oauth.existingSecret)) }}
{{- fail (printf "In %s, client credentials need both tokenUrl and existingSecret." $key) }}
{{- end }}
{{- end }}
{{- if eq (eq $sasl.mechanism "oauthbearer") ($sasl.oauth | default dict | values | compact | empty) }}
{{- fail "Set both kafka.sasl.mechanism=oauthbearer and kafka.sasl.oauth, or neither." }}
{{- end }}
{{- if and $sasl.extensions (ne $sasl.mechanism "oauthbearer") }}
{{- fail "kafka.sasl.extensions needs kafka.sasl.mechanism=oauthbearer." }}
{{- end }}
{{- if and (eq $sasl.mechanism "aws-msk-iam") (not .kafka.tls.enabled) }}
{{- fail "aws-msk-iam needs TLS, so set kafka.tls.enabled." }}
{{- end }}
{{- if and .keda.enabled $byToken (not .keda.triggerAuthentication) }}
{{- fail "KEDA gets its own token. Make a TriggerAuthentication for that, and name it in keda.triggerAuthentication." }}
{{- end }}
{{- if and .keda.enabled (eq $sasl.mechanism "aws-msk-iam") (not $sasl.awsRegion) }}
{{- fail "KEDA needs kafka.sasl.awsRegion." }}
{{- end }}
{{- if and (or .kafka.tls.caSecret .kafka.tls.clientSecret) (not .kafka.tls.enabled) }}
{{- fail "kafka.tls names a Secret, so set kafka.tls.enabled." }}
{{- end }}
{{- if and (or .redis.tls.caSecret .redis.tls.clientSecret) (not (hasPrefix "rediss" .redis.url)) }}
{{- fail "redis.tls names a Secret, so redis.url must start with rediss." }}
{{- end }}
{{- if and .ingress.enabled (not .ingress.host) }}
{{- fail "Set ingress.host." }}
{{- end }}
{{- if gt (int .keda.minReplicas) (int .keda.maxReplicas) }}
{{- fail "keda.minReplicas is more than keda.maxReplicas." }}
{{- end }}
{{- end }}
