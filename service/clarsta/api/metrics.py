"""Prometheus metrics. Several processes share theirs through files in the folder PROMETHEUS_MULTIPROC_DIR."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, generate_latest, multiprocess
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from clarsta.sessions import monitoring
from clarsta.sessions.errors import Unavailable
from clarsta.sessions.service import Service

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_METHODS = ("GET", "HEAD", "POST", "PATCH", "DELETE")  # a label must not take whatever a stranger sends
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 15, 60)


class Metrics(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service
        self._own = own = CollectorRegistry()
        self._requests = Counter(
            "clarsta_http_requests", "Requests answered.", ["method", "route", "status"], registry=own
        )
        self._seconds = Histogram(
            "clarsta_http_request_duration_seconds",
            "Time to answer, with any time spent in `wait`.",
            ["method", "route"],
            buckets=_BUCKETS,
            registry=own,
        )
        self.waiting = Gauge(
            "clarsta_waiting_requests", "Requests that wait for points.", multiprocess_mode="livesum", registry=own
        )

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        method = method if method in _METHODS else "other"
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def text(self) -> bytes:
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        yield from self._of_processes()
        yield from self._of_database()

    def _of_processes(self) -> Iterable[Metric]:
        if not (folder := os.environ.get(SHARED_FOLDER)):
            return self._own.collect()
        for file in Path(folder).glob("gauge_live*.db"):
            if not _is_alive(int(file.stem.rpartition("_")[2])):
                file.unlink(missing_ok=True)
        return multiprocess.MultiProcessCollector(None, folder).collect()

    def _of_database(self) -> Iterator[Metric]:
        """The same on every replica."""
        try:
            totals = monitoring.totals(self._service)
        except Unavailable:
            totals = None
        yield GaugeMetricFamily("clarsta_database_up", "Whether the database answers.", value=totals is not None)
        if totals is None:
            return
        sessions = GaugeMetricFamily("clarsta_sessions", "Sessions stored.", labels=["status"])
        for status in ("running", "paused", "finished"):
            sessions.add_metric([status], totals.get(status, (0,))[0])
        yield sessions
        evaluations, failed = (sum(row[column] for row in totals.values()) for column in (1, 2))
        yield GaugeMetricFamily("clarsta_evaluations", "Evaluations stored.", value=evaluations)
        yield GaugeMetricFamily("clarsta_failed_evaluations", "Failed evaluations stored.", value=failed)


def _is_alive(pid: int) -> bool:
    try:
        if os.name == "posix":  # elsewhere this would not ask after the process, but end it
            os.kill(pid, 0)
    except OSError:
        return False
    return True
