{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- $calls := include "spanrisk.calls" . | fromYaml }}
{{- if not .Values.prefect.apiUrl }}{{ $calls = omit $calls "worker" }}{{ end }}
{{- range $name, $called := $calls }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "spanrisk.metadata" (list $ $name) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "spanrisk.labels" (list $ $name) | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- if ne $name "worker" }}
  {{- $callers := $policy.clients }}
  {{- range $caller, $targets := $calls }}
  {{- if has $name $targets }}
  {{- $labels := include "spanrisk.labels" (list $ $caller) | fromYaml }}
  {{- $callers = append $callers (dict "podSelector" (dict "matchLabels" $labels)) }}
  {{- end }}
  {{- end }}
  {{- /* A rule with an empty `from` would admit everybody. */}}
  {{- if or $callers $policy.monitoring }}
  ingress:
    {{- with $callers }}
    - {from: {{ toJson . }}, ports: [{port: 50051}]}
    {{- end }}
    {{- with $policy.monitoring }}
    - {from: {{ toJson . }}, ports: [{port: 9090}]}
    {{- end }}
  {{- end }}
  {{- end }}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    {{- range $called }}
    - to:
        - podSelector:
            matchLabels: {{- include "spanrisk.labels" (list $ .) | nindent 14 }}
      ports: [{port: 50051}]
    {{- end }}
    {{- range concat $policy.store (ternary $policy.prefect list (eq $name "worker")) }}
    - {{ toJson . }}
    {{- end }}
{{- end }}
{{- end }}
