image:
  prefix: spanrisk  # an image is <prefix>-<part>:<tag>
  tag: ""  # by default the chart's appVersion
  pullSecrets: []

store:
  url: s3://studies/spanrisk
  endpoint: ""  # empty for AWS
  region: us-east-1

prefect:
  apiUrl: ""  # your Prefect server; without one there is no worker

# SPANRISK_TOKEN, and as needed AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and PREFECT_API_AUTH_STRING.
credentials:
  secretName: spanrisk-credentials
  create: {}  # give the keys here to have the chart make the secret

tls:
  secretName: spanrisk-tls  # holds tls.crt, tls.key and ca.crt
  clientCertificates: false  # also demand a certificate that ca.crt signed
  insecure: false  # no TLS, for a mesh that encrypts

# Give whole CPUs as limits: a service runs one model thread for each.
services:
  simulation:
    replicas: 2  # without autoscaling
    resources:
      requests: {cpu: "1", memory: 1Gi}
      limits: {cpu: "1", memory: 2Gi}
  surrogate:
    replicas: 1
    resources:
      requests: {cpu: 500m, memory: 1Gi}
      limits: {cpu: "2", memory: 4Gi}
  reliability:
    replicas: 1
    resources:
      requests: {cpu: 500m, memory: 1Gi}
      limits: {cpu: "2", memory: 4Gi}
  sensitivity:
    replicas: 1
    resources:
      requests: {cpu: 500m, memory: 1Gi}
      limits: {cpu: "2", memory: 4Gi}

worker:
  replicas: 1
  flowRuns: 4  # at once, in each replica
  resources:
    requests: {cpu: 500m, memory: 1Gi}
    limits: {cpu: "2", memory: 4Gi}

autoscaling:  # of the simulation service
  enabled: true
  minReplicas: 2
  maxReplicas: 20
  cpuPercent: 70

terminationGracePeriodSeconds: 60

networkPolicy:
  enabled: true
  # Lists of NetworkPolicy peers. An empty list admits nobody.
  clients:
    - podSelector: {matchLabels: {spanrisk/client: "true"}}
  monitoring: []
  # Lists of egress rules. Narrow them with `to`.
  store:
    - ports: [{port: 443}, {port: 8333}]
  prefect:
    - ports: [{port: 443}, {port: 4200}]
