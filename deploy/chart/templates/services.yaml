{{- range $name, $service := .Values.services }}
{{- $part := list $ $name }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "spanrisk.metadata" $part | nindent 2 }}
spec:
  {{- if not (and (eq $name "simulation") $.Values.autoscaling.enabled) }}
  replicas: {{ $service.replicas }}
  {{- end }}
  selector:
    matchLabels: {{- include "spanrisk.labels" $part | nindent 6 }}
  template:
    metadata:
      labels: {{- include "spanrisk.labels" $part | nindent 8 }}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
        checksum/credentials: {{ toJson $.Values.credentials | sha256sum | quote }}
    spec:
      {{- include "spanrisk.pod" $part | nindent 6 }}
      containers:
        - {{- include "spanrisk.container" $part | nindent 10 }}
          args: [--host, 0.0.0.0, --port, "50051", --health-port, "50052", --metrics-port, "9090"
            {{- if $.Values.tls.insecure }}, --insecure{{ end }}]
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: health, containerPort: 50052}
            - {name: metrics, containerPort: 9090}
          # The kubelet's gRPC probes speak no TLS, and take only a port's number.
          startupProbe: {grpc: {port: 50052}, periodSeconds: 2, timeoutSeconds: 2, failureThreshold: 60}
          readinessProbe: {grpc: {port: 50052}, periodSeconds: 5, timeoutSeconds: 5}
          livenessProbe: {grpc: {port: 50052}, periodSeconds: 20, timeoutSeconds: 10, failureThreshold: 6}
          resources: {{ toJson $service.resources }}
---
apiVersion: v1
kind: Service
metadata: {{- include "spanrisk.metadata" $part | nindent 2 }}
spec:
  {{- if eq $name "simulation" }}
  clusterIP: None  # clients must see every replica, to spread batches over them
  {{- end }}
  selector: {{- include "spanrisk.labels" $part | nindent 4 }}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
---
{{ include "spanrisk.budget" $part }}
{{- end }}
