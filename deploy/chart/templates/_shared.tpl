{{/* Templates that concern one part take (list $ part). */}}

{{- define "spanrisk.release" -}}
app.kubernetes.io/name: spanrisk
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "spanrisk.labels" -}}
{{ include "spanrisk.release" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "spanrisk.name" -}}
{{ (first .).Release.Name | trunc 51 | trimSuffix "-" }}-{{ last . }}
{{- end }}

{{- define "spanrisk.metadata" -}}
name: {{ include "spanrisk.name" . }}
labels: {{- include "spanrisk.labels" . | nindent 2 }}
{{- end }}

{{/* Who calls whom. Both the addresses and the network policies follow from this. */}}
{{- define "spanrisk.calls" -}}
simulation: []
surrogate: [simulation]
reliability: [simulation, surrogate]
sensitivity: [simulation, surrogate]
worker: [simulation, surrogate, reliability, sensitivity]
{{- end }}

{{- define "spanrisk.pod" -}}
{{- $root := first . -}}
automountServiceAccountToken: false
enableServiceLinks: false
terminationGracePeriodSeconds: {{ $root.Values.terminationGracePeriodSeconds }}
imagePullSecrets: {{ toJson $root.Values.image.pullSecrets }}
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile: {type: RuntimeDefault}
topologySpreadConstraints:
  - maxSkew: 1
    topologyKey: kubernetes.io/hostname
    whenUnsatisfiable: ScheduleAnyway
    labelSelector:
      matchLabels: {{- include "spanrisk.labels" . | nindent 8 }}
volumes:
  - name: tmp
    emptyDir: {sizeLimit: 2Gi}
  {{- if not $root.Values.tls.insecure }}
  - name: tls
    secret: {secretName: {{ $root.Values.tls.secretName | quote }}, defaultMode: 288}  # 0440
  {{- end }}
{{- end }}

{{- define "spanrisk.container" -}}
{{- $root := first . }}{{ $part := last . }}{{ $values := $root.Values -}}
name: {{ $part }}
image: {{ printf "%s-%s:%s" $values.image.prefix $part ($values.image.tag | default $root.Chart.AppVersion) | quote }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
volumeMounts:
  - {name: tmp, mountPath: /tmp}
  {{- if not $values.tls.insecure }}
  - {name: tls, mountPath: /etc/spanrisk/tls, readOnly: true}
  {{- end }}
envFrom:
  - secretRef: {name: {{ $values.credentials.secretName | quote }}}
env:
  - {name: SPANRISK_STORE, value: {{ $values.store.url | quote }}}
  - {name: AWS_DEFAULT_REGION, value: {{ $values.store.region | quote }}}
  {{- with $values.store.endpoint }}
  - {name: AWS_ENDPOINT_URL, value: {{ quote . }}}
  {{- end }}
  {{- range get (include "spanrisk.calls" . | fromYaml) $part }}
  - name: SPANRISK_{{ upper . }}
    value: {{ include "spanrisk.name" (list $root .) }}.{{ $root.Release.Namespace }}.svc:50051
  {{- end }}
  {{- if $values.tls.insecure }}
  {{- if $values.tls.clientCertificates }}{{ fail "tls.clientCertificates needs TLS: unset tls.insecure" }}{{ end }}
  - {name: SPANRISK_INSECURE, value: "1"}
  {{- else }}
  - {name: SPANRISK_TLS_CA, value: /etc/spanrisk/tls/ca.crt}
  - {name: SPANRISK_TLS_CERT, value: /etc/spanrisk/tls/tls.crt}
  - {name: SPANRISK_TLS_KEY, value: /etc/spanrisk/tls/tls.key}
  {{- if $values.tls.clientCertificates }}
  - {name: SPANRISK_TLS_CLIENT_CA, value: /etc/spanrisk/tls/ca.crt}
  {{- end }}
  {{- end }}
  {{- if eq $part "worker" }}
  - {name: PREFECT_API_URL, value: {{ $values.prefect.apiUrl | quote }}}
  {{- end }}
{{- end }}

{{- define "spanrisk.budget" -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "spanrisk.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "spanrisk.labels" . | nindent 6 }}
{{- end }}
