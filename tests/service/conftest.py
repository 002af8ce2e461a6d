from contextlib import closing

import pytest

from tests.service.cluster import Cluster
from tests.service.fixtures import postgres  # noqa: F401
from tests.service.runs import Run


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Six chunks. Two processes hold at the second and third, with the rest still to come."""
    return Run.write(tmp_path_factory.mktemp("run") / "run.mgf", 520, {150: "HOLD", 250: "HOLD"})


@pytest.fixture(scope="session")
def slowly_read_run(tmp_path_factory):
    """Its reader holds after two blocks."""
    return Run.write(tmp_path_factory.mktemp("run") / "slow.mgf", 220, {210: "HOLD-READ"})


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    return Run.write(tmp_path_factory.mktemp("run") / "small.mgf", 100)


@pytest.fixture(scope="module")
def _shared_cluster(tmp_path_factory, postgres):  # noqa: F811
    with closing(Cluster(tmp_path_factory.mktemp("cluster"), postgres.new_database())) as cluster:
        yield cluster


@pytest.fixture
def cluster(_shared_cluster, postgres):  # noqa: F811
    """On PostgreSQL, with whatever the last test killed running again, and without jobs."""
    if not postgres.process.is_running:
        postgres.start()
    cluster = _shared_cluster.start()
    for job in cluster.store.jobs.page()[0]:
        cluster.store.jobs.delete(job.id)
    yield cluster
    cluster.kill_extras()
    for process in (cluster.api, cluster.ingest, cluster.worker):
        print(process.log[-6000:])  # shown if the test fails
    for password in (postgres.password, cluster.broker.url.split(":")[2].split("@")[0]):
        assert password not in cluster.logs
