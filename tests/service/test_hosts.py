from contextlib import ExitStack, closing

from tests.service.cluster import Cluster
from tests.service.hosts import SERVER_ADDRESS, Host
from tests.service.processes import wait_for
from tests.service.servers import Postgres, Valkey


def test_a_worker_s_host_is_cut_off_in_mid_job_and_rejoins(run, small_run, tmp_path):
    with ExitStack() as stack:
        server, first, second = (stack.enter_context(closing(Host())) for _ in range(3))
        server.ip(f"address add {SERVER_ADDRESS}/32 dev lo")
        server.plug_in(first, 1)
        server.plug_in(second, 2)
        stack.enter_context(server.entered())
        postgres = stack.enter_context(closing(Postgres(SERVER_ADDRESS))).start()
        cluster = Cluster(tmp_path, postgres.new_database(), Valkey(tmp_path, SERVER_ADDRESS))
        stack.enter_context(closing(cluster))
        no_disk = tmp_path / "not-shared"
        cluster.worker, steady = (cluster.new_worker(PEPLADDER_DATA_DIR=str(no_disk)) for _ in "12")
        with first.entered():
            cut_off = cluster.worker.start()
        with second.entered():
            steady.start()
        cluster.start()

        with cluster.mid_job(run) as job_id:
            server.ip("link set cable1 down")
        assert cluster.tsv(job_id) == run.tsv
        steady.wait_for_log("lost its worker")
        wait_for(lambda: cluster.health()["workers"] == 1, "the silent worker to be missed")

        server.ip("link set cable1 up")
        cut_off.wait_for_log("dropped")
        steady.kill()
        assert cluster.tsv(cluster.submit(small_run.path)) == small_run.tsv
        assert cluster.tsv(job_id) == run.tsv
        assert not no_disk.exists()
