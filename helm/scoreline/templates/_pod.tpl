{{/* Takes a list: the root context, and api, trainer or scorer. */}}
{{- define "scoreline.pod" -}}
{{- $root := first . }}
{{- $service := last . }}
{{- $values := $root.Values }}
{{- $own := get $values $service }}
{{- /* A trainer is given a connection's secrets only where asked, to measure a remote model. */}}
{{- $connections := dict }}
{{- range $name, $connection := $values.connections }}
{{- if or (ne $service "trainer") $connection.trainer }}
{{- $_ := set $connections $name $connection }}
{{- end }}
{{- end }}
{{- $reach := dict "Values" (set (omit $values "connections") "connections" $connections) }}
{{- $mounts := include "scoreline.mounts" $reach | fromYaml }}
{{- $data := and $values.data.enabled (or (ne $service "scorer") $values.data.mountOnScorers) }}
{{- $labels := merge (include "scoreline.labels" $root | fromYaml) (dict "app.kubernetes.io/component" $service) }}
{{- $annotations := deepCopy ($own.podAnnotations | default dict) }}
{{- $affinity := deepCopy ($own.affinity | default dict) }}
{{- if eq $service "scorer" }}
{{- $_ := set $annotations "checksum/streams" (list $values.streams $values.schemaFiles | toJson | sha256sum) }}
{{- end }}
{{- with $own.tables }}
{{- $_ := set $annotations "checksum/tables" (list . $values.schemaFiles | toJson | sha256sum) }}
{{- end }}
{{- if and $data (eq $values.data.accessMode "ReadWriteOnce") }}
{{- /* Only one node can attach such a volume, so a pod placed on another would never start. */}}
{{- $_ := set $labels "scoreline/data" "mounted" }}
{{- $peers := merge (include "scoreline.selector" $root | fromYaml) (dict "scoreline/data" "mounted") }}
{{- $term := dict "topologyKey" "kubernetes.io/hostname" "labelSelector" (dict "matchLabels" $peers) }}
{{- $key := "requiredDuringSchedulingIgnoredDuringExecution" }}
{{- $terms := append (dig "podAffinity" $key list $affinity) $term }}
{{- $affinity = mergeOverwrite $affinity (dict "podAffinity" (dict $key $terms)) }}
{{- end -}}
metadata:
  labels: {{- merge $labels ($own.podLabels | default dict) | toYaml | nindent 4 }}
  {{- with $annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  serviceAccountName: {{ include "scoreline.serviceAccount" $root }}
  automountServiceAccountToken: false
  # Kubernetes would otherwise set variables that start with SCORELINE_, after the names of Services.
  enableServiceLinks: false
  terminationGracePeriodSeconds: {{ int $values.terminationGracePeriodSeconds }}
  securityContext: {{- toYaml $values.podSecurityContext | nindent 4 }}
  {{- with $values.image.pullSecrets }}
  imagePullSecrets:
    {{- range . }}
    - name: {{ quote . }}
    {{- end }}
  {{- end }}
  {{- with $affinity }}
  affinity: {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- with pick $own "nodeSelector" "tolerations" "topologySpreadConstraints" "priorityClassName" }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
  containers:
    - name: {{ $service }}
      image: "{{ $values.image.repository }}:{{ $values.image.tag | default $root.Chart.AppVersion }}"
      imagePullPolicy: {{ $values.image.pullPolicy }}
      args:
        - serve
        - {{ $service }}
        {{- if eq $service "scorer" }}
        - /etc/scoreline/streams
        {{- else if eq $service "trainer" }}
        - --concurrency={{ int $own.concurrency }}
        {{- else if $values.auth.insecure }}
        - --insecure
        {{- end }}
        {{- if $own.tables }}
        - --tables
        - /etc/scoreline/tables/tables.yaml
        {{- end }}
      env:
        - { name: SCORELINE_LOG_LEVEL, value: {{ $values.logLevel }} }
        {{- include "scoreline.connectionEnv" $reach | nindent 8 }}
        {{- with and (eq $service "api") $values.auth.existingSecret }}
        {{- include "scoreline.secretEnv" (list "SCORELINE_WRITE_TOKEN" . "write-token" false) | nindent 8 }}
        {{- include "scoreline.secretEnv" (list "SCORELINE_READ_TOKEN" . "read-token" true) | nindent 8 }}
        {{- end }}
        {{- with $own.env }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      ports:
        - { name: http, containerPort: 8080 }
      startupProbe:
        httpGet: { path: /healthz, port: http }
        periodSeconds: 2
        failureThreshold: 60
      livenessProbe:
        httpGet: { path: /healthz, port: http }
        timeoutSeconds: 5
        failureThreshold: 6
      readinessProbe:
        httpGet: { path: /readyz, port: http }
        periodSeconds: 5
        timeoutSeconds: 5
      {{- if eq $service "api" }}
      lifecycle:
        # Requests go on arriving for a moment after a pod is told to stop.
        preStop: { sleep: { seconds: 5 } }
      {{- end }}
      resources: {{- toYaml $own.resources | nindent 8 }}
      securityContext: {{- toYaml $values.securityContext | nindent 8 }}
      volumeMounts:
        - { name: tmp, mountPath: /tmp }
        {{- if $data }}
        - { name: data, mountPath: /data }
        {{- end }}
        {{- if eq $service "scorer" }}
        - { name: streams, mountPath: /etc/scoreline/streams, readOnly: true }
        {{- end }}
        {{- if $own.tables }}
        - { name: tables, mountPath: /etc/scoreline/tables, readOnly: true }
        {{- end }}
        {{- range $folder, $_ := $mounts }}
        - { name: {{ $folder }}, mountPath: /etc/scoreline/{{ $folder }}, readOnly: true }
        {{- end }}
  volumes:
    - { name: tmp, emptyDir: {} }
    {{- if $data }}
    - name: data
      persistentVolumeClaim:
        claimName: {{ $values.data.existingClaim | default (printf "%s-data" (include "scoreline.name" $root)) | quote }}
    {{- end }}
    {{- if eq $service "scorer" }}
    - { name: streams, configMap: { name: {{ include "scoreline.name" $root }}-streams } }
    {{- end }}
    {{- if $own.tables }}
    - { name: tables, configMap: { name: {{ include "scoreline.name" $root }}-tables } }
    {{- end }}
    {{- range $folder, $mount := $mounts }}
    - name: {{ $folder }}
      {{- if $mount.audience }}
      projected:
        sources:
          - serviceAccountToken: { audience: {{ quote $mount.audience }}, path: token }
      {{- else }}
      secret:
        secretName: {{ quote $mount.secret }}
        # Only these keys: an authority's Secret often holds its private key too.
        items:
          {{- range $file, $_ := $mount.files }}
          - { key: {{ $file }}, path: {{ $file }} }
          {{- end }}
      {{- end }}
    {{- end }}
{{- end }}
