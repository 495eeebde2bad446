{{/* Short enough that the longest suffix still fits in 63 characters. */}}
{{- define "scoreline.name" -}}
{{- $name := contains .Chart.Name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) -}}
{{- $name | trunc 52 | trimSuffix "-" -}}
{{- end }}

{{- define "scoreline.selector" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "scoreline.labels" -}}
{{ include "scoreline.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* Takes a list: the root context, the name's suffix and, optionally, more labels. */}}
{{- define "scoreline.metadata" -}}
{{- $root := first . -}}
name: {{ include "scoreline.name" $root }}-{{ index . 1 }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- $labels := include "scoreline.labels" $root | fromYaml }}
  {{- range slice . 2 }}{{ $labels = merge $labels . }}{{ end }}
  {{- toYaml $labels | nindent 2 }}
{{- end }}

{{- define "scoreline.serviceAccount" -}}
{{- .Values.serviceAccount.name | default (.Values.serviceAccount.create | ternary (include "scoreline.name" .) "default") -}}
{{- end }}
