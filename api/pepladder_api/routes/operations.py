"""What those who run the service watch."""

from collections.abc import Iterator
from contextlib import suppress
from typing import get_args

from fastapi import APIRouter, Depends, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from pepladder_api import schemas
from pepladder_api.context import Context, ContextDep, authenticate
from pepladder_api.problems import documented
from pepladder_models.errors import StoreFaultError, StoreUnavailableError
from pepladder_models.records import FINISHED_STATES, ObstacleKind

router = APIRouter(tags=["operations"])


@router.get(
    "/healthz",
    responses={503: {"model": schemas.Health, "description": "The database is down or read-only"}}
    | documented(403),
)
def get_health(context: ContextDep, response: Response) -> schemas.Health:
    """Needs no token. Answers 200 as long as jobs can be accepted."""
    health = _health(context)
    response.status_code = 200 if health.database else 503
    return health


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    dependencies=[Depends(authenticate)],
    responses=documented(401, 403, 503),
)
def get_metrics(context: ContextDep) -> Response:
    """In Prometheus' text format, over the jobs of all owners."""
    registry = CollectorRegistry()
    registry.register(_Collector(context))
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


def _health(context: Context) -> schemas.Health:
    store, alive, stranded, obstacles = context.store, None, {}, {}
    with suppress(StoreUnavailableError, StoreFaultError):
        store.database.require_writable()
        stranded, obstacles = store.schedule.stranded(), store.obstacles()
        alive = store.workers.alive()
    workers, ingest_workers = (
        sum(worker.slots for worker in alive or [] if worker.role == role)
        for role in ("sequence", "ingest")
    )
    broker = context.publisher.ping()
    is_held_up = stranded or obstacles or not store.database.has_room()
    is_working = broker and workers and ingest_workers and not is_held_up
    return schemas.Health(
        status="down" if alive is None else "ok" if is_working else "degraded",
        database=alive is not None,
        broker=broker,
        workers=workers,
        ingest_workers=ingest_workers,
        handed_back=obstacles,
    )


class _Collector:
    """The gauges' sums are over the jobs now stored, and fall when one is deleted."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        metrics, health = self._context.store.metrics(), _health(self._context)
        jobs = GaugeMetricFamily("pepladder_jobs", "Stored jobs.", labels=["state"])
        for state, count in metrics.jobs.items():
            jobs.add_metric([state], count)
        yield jobs
        for name, text, value in [
            ("spectra_per_second", "Recent rate of all jobs.", metrics.spectra_per_second),
            ("backlog_spectra", "Spectra read and not yet done.", metrics.backlog),
            ("done_spectra", "Spectra done, skipped ones included.", metrics.done),
            ("skipped_spectra", "Spectra skipped.", metrics.skipped),
            ("interruptions", "Times a worker was lost while it held work.", metrics.interruptions),
            ("workers", "Live processes that sequence.", health.workers),
            ("ingest_workers", "Live processes that read uploads.", health.ingest_workers),
            ("broker_up", "1 if the broker answers.", health.broker),
        ]:
            yield GaugeMetricFamily(f"pepladder_{name}", text, value)
        for name, text, key in [
            ("spectra", "Spectra ever done, skipped ones included.", "spectra"),
            ("spectra_skipped", "Spectra ever skipped.", "skipped"),
            ("lost_leases", "Times a worker was ever lost while it held work.", "interruptions"),
        ]:
            yield CounterMetricFamily(f"pepladder_{name}", text, metrics.totals[key])
        ended = CounterMetricFamily(
            "pepladder_jobs_ended", "Jobs that ever ended.", labels=["state"]
        )
        for state in FINISHED_STATES:
            ended.add_metric([state], metrics.totals[state])
        yield ended
        held_up = GaugeMetricFamily(
            "pepladder_jobs_handed_back",
            "Jobs whose work no worker has done since.",
            labels=["cause"],
        )
        ever = CounterMetricFamily(
            "pepladder_hand_backs", "Times a worker ever handed work back.", labels=["cause"]
        )
        for kind in get_args(ObstacleKind):
            held_up.add_metric([kind], health.handed_back.get(kind, 0))
            ever.add_metric([kind], metrics.totals[f"handed back: {kind}"])
        yield from (held_up, ever)
