{{- if .Values.prefect.apiUrl }}
{{- $part := list $ "worker" }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "spanrisk.metadata" $part | nindent 2 }}
spec:
  replicas: {{ .Values.worker.replicas }}
  selector:
    matchLabels: {{- include "spanrisk.labels" $part | nindent 6 }}
  template:
    metadata:
      labels: {{- include "spanrisk.labels" $part | nindent 8 }}
      annotations:
        checksum/credentials: {{ toJson .Values.credentials | sha256sum | quote }}
    spec:
      {{- include "spanrisk.pod" $part | nindent 6 }}
      containers:
        - {{- include "spanrisk.container" $part | nindent 10 }}
          args: [prefect, worker, start, --pool, spanrisk, --type, process, --install-policy, never,
            --with-healthcheck, --limit, {{ quote .Values.worker.flowRuns }}]
          ports:
            - {name: health, containerPort: 8080}
          startupProbe: {httpGet: {path: /health, port: 8080}, periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 36}
          readinessProbe: {httpGet: {path: /health, port: 8080}, periodSeconds: 10, timeoutSeconds: 5}
          livenessProbe: {httpGet: {path: /health, port: 8080}, periodSeconds: 30, timeoutSeconds: 10, failureThreshold: 6}
          resources: {{ toJson .Values.worker.resources }}
---
{{ include "spanrisk.budget" $part }}
{{- end }}
