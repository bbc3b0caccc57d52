{{- with .Values.credentials.create }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ $.Values.credentials.secretName | quote }}
  labels: {{- include "spanrisk.release" $ | nindent 4 }}
stringData: {{ toJson . }}
{{- end }}
