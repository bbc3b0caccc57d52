# All five images, from the repository's root. They share every layer up to their own dependencies.
#   docker build -f deploy/Dockerfile --target service --build-arg PART=simulation -t spanrisk-simulation:0.1.0 .
#   docker build -f deploy/Dockerfile --target worker --build-arg PART=worker -t spanrisk-worker:0.1.0 .
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS environment
RUN python3 -m venv /opt/spanrisk && useradd --uid 10001 --user-group --no-create-home --home-dir /tmp spanrisk \
    && install -d -o spanrisk -g spanrisk /data
ENV PATH=/opt/spanrisk/bin:$PATH PIP_DISABLE_PIP_VERSION_CHECK=1

FROM environment AS wheel
WORKDIR /source
COPY deploy/requirements/wheel.txt ./
RUN pip install --no-cache-dir --require-hashes --only-binary :all: -r wheel.txt
COPY . .
RUN hatchling build --target wheel --directory /wheel

FROM environment AS shared
COPY deploy/requirements/service.txt /opt/requirements/
RUN pip install --no-cache-dir --require-hashes --only-binary :all: -r /opt/requirements/service.txt

FROM shared AS installed
ARG PART
COPY deploy/requirements/${PART}.txt /opt/requirements/
RUN pip install --no-cache-dir --require-hashes --only-binary :all: -r "/opt/requirements/${PART}.txt"
COPY --from=wheel /wheel /opt/wheel
RUN pip install --no-cache-dir --no-deps /opt/wheel/*.whl
# Only /tmp is written to, so the root file system can be read-only.
ENV HOME=/tmp PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1 DO_NOT_TRACK=1
WORKDIR /tmp
USER 10001:10001

FROM installed AS worker
ENV PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false
CMD ["prefect", "worker", "start", "--pool", "spanrisk", "--type", "process", "--install-policy", "never", "--with-healthcheck"]

FROM installed AS service
ARG PART
ENV PART=${PART}
EXPOSE 50051 50052 9090
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import grpc; from grpc_health.v1 import health_pb2 as m, health_pb2_grpc as s; assert s.HealthStub(grpc.insecure_channel('127.0.0.1:50052')).Check(m.HealthCheckRequest(), timeout=5).status == 1"]
# The shell fills in the service's name, and exec lets SIGTERM reach the server.
ENTRYPOINT ["sh", "-c", "exec python -m spanrisk.rpc.main \"$PART\" \"$@\"", "spanrisk"]
CMD ["--host", "0.0.0.0", "--port", "50051", "--health-port", "50052", "--metrics-port", "9090"]
