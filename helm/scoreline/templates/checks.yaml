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
{{- if ne (empty .kafka.sasl.mechanism) (empty .kafka.sasl.existingSecret) }}
{{- fail "Set both kafka.sasl.mechanism and kafka.sasl.existingSecret, or neither." }}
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
