"""Running a Celery worker in this process."""

import gc
import logging
import os
import secrets
import socket
import time
import warnings
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning

from pepladder_models.deployment import Deployment
from pepladder_models.errors import StoreUnavailableError
from pepladder_models.records import Role, Worker
from pepladder_models.store import Store
from pepladder_worker.broker import INGEST_QUEUE, sequence_queue
from pepladder_worker.build import this_build
from pepladder_worker.housekeeping import Housekeeping
from pepladder_worker.prefork import PreforkPool

logger = logging.getLogger(__name__)


def run_worker(role: Role, slots: int) -> int:
    """Serve the deployment in the environment until SIGTERM, and give the exit status."""
    from pepladder_worker.app import app, deployment  # importing it reads the environment

    revision = _wait_for_tables(deployment)
    if role == "sequence":
        from pepladder.sequencing.sequencer import warm_up

        logger.info("loading the engine; the first start after installing also compiles it")
        warm_up()  # before the fork, so that the pool shares the kernels
    name = f"{role}-{secrets.token_hex(3)}@{socket.gethostname()}"
    housekeeping = Housekeeping(deployment, Worker(name, role, slots, this_build()), revision)

    def on_ready(**_: Any) -> None:
        housekeeping.start()
        logger.info("%s is ready: %d processes, version %s", name, slots, this_build())

    signals.worker_ready.connect(on_ready, weak=False)
    signals.worker_shutting_down.connect(lambda **_: housekeeping.drain(), weak=False)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps Celery off our logging
    # This tells root to use an option of Celery's own command, which ours does not have.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    if os.geteuid() == 0:
        logger.warning("running as root, which is not needed")
    worker = app.Worker(
        hostname=name,
        concurrency=slots,
        pool_cls=PreforkPool,
        queues=[INGEST_QUEUE if role == "ingest" else sequence_queue(this_build())],
        without_gossip=True,
        without_mingle=True,
        quiet=True,
    )
    gc.freeze()  # or each pool process would scan, and so copy, all that has been imported
    # A block of spectra is thousands of small lists, which the usual threshold scans many times.
    gc.set_threshold(20_000)
    try:
        worker.start()
    finally:
        housekeeping.stop()
    return int(worker.exitcode or housekeeping.is_superseded)


def _wait_for_tables(deployment: Deployment) -> str | None:
    """Gives their revision. The machines of a cluster start in any order."""
    last_obstacle = ""
    with Store(deployment) as store:
        while True:
            try:
                if store.is_migrated():
                    return store.database.revision()
                obstacle = "the database needs `pepladder migrate`"
                if not deployment.database_url:
                    obstacle += ", or else PEPLADDER_DATABASE_URL should be set"
            except StoreUnavailableError as error:
                obstacle = str(error)
            if obstacle != last_obstacle:
                logger.warning("waiting, as %s", obstacle)
            last_obstacle = obstacle
            time.sleep(1)
