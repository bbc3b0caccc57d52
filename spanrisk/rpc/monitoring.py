"""What a server tells its operator: one JSON line for each event, and Prometheus metrics."""

import json
import logging
from collections.abc import Mapping
from datetime import UTC, datetime

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from spanrisk.rpc.failures import redacted
from spanrisk.rpc.work_queue import WorkQueue

_FIELDS = ("run_id", "operation", "method", "code", "field", "rows", "seconds")


class JsonFormatter(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "message": record.getMessage(),
            **{name: value for name in _FIELDS if (value := getattr(record, name, "")) != ""},
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps({name: redacted(v) if isinstance(v, str) else v for name, v in entry.items()})


def log_as_json(service: str) -> None:
    """Libraries stay at warnings, since their finer levels print request headers."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(service))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("spanrisk").setLevel(logging.INFO)
    logging.captureWarnings(True)


class Metrics:
    """No label holds anything that a caller wrote."""

    def __init__(self, queues: Mapping[str, WorkQueue]) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.calls = Counter("spanrisk_calls", "Calls that have ended.", ["method", "code"], registry=registry)
        self.rows = Counter("spanrisk_rows", "Input rows that were answered.", ["method"], registry=registry)
        buckets = (0.01, 0.1, 1, 10, 100, 1000, 10_000)
        self.seconds = Histogram(
            "spanrisk_call_seconds", "Length of calls.", ["method"], registry=registry, buckets=buckets
        )
        running = Gauge("spanrisk_running", "Work under way.", ["kind"], registry=registry)
        queued = Gauge("spanrisk_queued", "Work that waits for its turn.", ["kind"], registry=registry)
        for kind, queue in queues.items():
            running.labels(kind).set_function(queue.running)
            queued.labels(kind).set_function(queue.queued)
