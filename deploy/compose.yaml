# The whole platform on one machine. First: deploy/make-secrets deploy/secrets
name: spanrisk

x-confined: &confined
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-client: &client
  SPANRISK_STORE: s3://studies/spanrisk
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_DEFAULT_REGION: us-east-1
  SPANRISK_TLS_CA: /run/secrets/ca.crt
  SPANRISK_TOKEN_FILE: /run/secrets/token

x-server: &server
  <<: *client
  SPANRISK_TLS_CERT: /run/secrets/tls.crt
  SPANRISK_TLS_KEY: /run/secrets/tls.key

x-service: &service
  <<: *confined
  env_file: [secrets/s3.env]
  secrets: [ca.crt, tls.crt, tls.key, token]
  stop_grace_period: 60s
  depends_on:
    s3: {condition: service_healthy}
  environment:
    <<: *server
    SPANRISK_SIMULATION: simulation:50051
    SPANRISK_SURROGATE: surrogate:50051

x-build: &build
  context: ..
  dockerfile: deploy/Dockerfile
  target: service

x-prefect: &prefect
  <<: *confined
  image: spanrisk-worker:0.1.0
  build: {<<: *build, target: worker, args: {PART: worker}}

services:
  simulation:
    <<: *service
    image: spanrisk-simulation:0.1.0
    build: {<<: *build, args: {PART: simulation}}
    environment: *server
    # For more replicas, publish a range of ports, or none, and pass --scale simulation=N.
    ports: ["127.0.0.1:50051:50051"]
  surrogate:
    <<: *service
    image: spanrisk-surrogate:0.1.0
    build: {<<: *build, args: {PART: surrogate}}
    environment: {<<: *server, SPANRISK_SIMULATION: "simulation:50051"}
    ports: ["127.0.0.1:50061:50051"]
  reliability:
    <<: *service
    image: spanrisk-reliability:0.1.0
    build: {<<: *build, args: {PART: reliability}}
    ports: ["127.0.0.1:50062:50051"]
  sensitivity:
    <<: *service
    image: spanrisk-sensitivity:0.1.0
    build: {<<: *build, args: {PART: sensitivity}}
    ports: ["127.0.0.1:50063:50051"]

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    command: >-
      mini -dir=/data -ip=127.0.0.1 -ip.bind=0.0.0.0 -master.telemetry=false -admin.ui=false -webdav=false
      -s3.port=8333 -s3.port.iceberg=0 -s3.port.lance=0 -s3.autoCreateBucket=false -bucket=studies
    env_file: [secrets/s3.env]
    volumes: ["s3:/data"]
    ports: ["127.0.0.1:8333:8333"]
    stop_grace_period: 45s
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]
      interval: 5s
      start_period: 30s

  prefect:
    <<: *prefect
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_HOME: /data
      PREFECT_UI_STATIC_DIRECTORY: /tmp/ui
      PREFECT_UI_API_URL: http://127.0.0.1:4200/api
    volumes: ["prefect:/data"]
    ports: ["127.0.0.1:4200:4200"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      start_period: 90s

  worker:
    <<: *prefect
    env_file: [secrets/s3.env]
    secrets: [ca.crt, token]
    environment:
      <<: *client
      PREFECT_API_URL: http://prefect:4200/api
      SPANRISK_SIMULATION: simulation:50051
      SPANRISK_SURROGATE: surrogate:50051
      SPANRISK_RELIABILITY: reliability:50051
      SPANRISK_SENSITIVITY: sensitivity:50051
    depends_on:
      prefect: {condition: service_healthy}
      s3: {condition: service_healthy}

volumes:
  s3:
  prefect:

secrets:
  ca.crt: {file: secrets/ca.crt}
  tls.crt: {file: secrets/tls.crt}
  tls.key: {file: secrets/tls.key}
  token: {file: secrets/token}
