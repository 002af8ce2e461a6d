"""A lab's machines: a server and two workers' hosts, as network namespaces joined by cables."""

from contextlib import ExitStack, closing

from bench.faults.disks import Disk
from pepladder.version import ENGINE_VERSION
from tests.release.releases import pepladder
from tests.service.cluster import Cluster
from tests.service.hosts import SERVER_ADDRESS, Host
from tests.service.processes import is_listening
from tests.service.servers import Postgres, Valkey

# Pauses keep work in hand for the faults to strike, at little cost in CPU.
PACE = {"RIG_PAUSE_SECONDS": "0.006"}
WORKERS = ("worker 1", "worker 2")
DATA_DISK = "data disk"  # the uploads, and SQLite
CACHE_DISKS = tuple(f"cache of {name}" for name in WORKERS)


class Site:
    """Within its `with` block, this thread and those that it starts are on the server."""

    def __init__(self, folder, is_sqlite, release):
        """It starts out with that release."""
        self.release, self.is_upgraded = release, False
        self._folder = folder
        self.is_sqlite = is_sqlite

    def __enter__(self):
        with ExitStack() as stack:
            self.server, *others = (stack.enter_context(closing(Host())) for _ in range(3))
            self._hosts = dict(zip(WORKERS, others, strict=True))
            self.server.ip(f"address add {SERVER_ADDRESS}/32 dev lo")
            for number, host in enumerate(others, 1):
                self.server.plug_in(host, number)
            stack.enter_context(self.server.entered())
            self.disks = {DATA_DISK: stack.enter_context(closing(Disk(self._folder / "data", 500)))}
            for name in CACHE_DISKS:
                self.disks[name] = stack.enter_context(closing(Disk(self._folder / name, 50)))
            url = ""
            if not self.is_sqlite:
                self.postgres = stack.enter_context(closing(Postgres(SERVER_ADDRESS))).start()
                url = self.postgres.new_database()
            broker = Valkey(self._folder, SERVER_ADDRESS)
            cluster = self.cluster = stack.enter_context(
                closing(Cluster(self._folder, url, broker))
            )
            self.roles = {"api": cluster.api, "ingest": cluster.ingest}
            self.roles |= {name: cluster.new_worker() for name in WORKERS}
            broker.start()
            pepladder("migrate", **cluster.deployment.to_environment() | self.release.environment)
            self._todays = {}
            for name, process in self.roles.items():
                disk = self.disks.get(f"cache of {name}")
                cache = disk.folder if disk else self._folder / "cache"
                process.environment |= PACE | {"XDG_CACHE_HOME": str(cache)}
                # Above every release's, so that a job's version tells who sequenced it.
                version = {"RIG_ENGINE_VERSION": str(ENGINE_VERSION + 1)}
                self._todays[name] = process.command, process.environment | version
                process.environment |= self.release.environment
                if name != "api":
                    process.command = [*map(str, self.release.rigged), *process.command[3:]]
                self.start(name)
                process.wait_until(lambda name=name: self.is_ready(name), f"the {name}")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def start(self, name):
        with self._hosts.get(name, self.server).entered():
            self.roles[name].start()

    def is_ready(self, name):
        if name == "api":
            return is_listening(self.cluster.port)
        return name not in self.roles or "is ready" in self.roles[name].log

    def set_cable(self, name, state):
        self.server.ip(f"link set cable{WORKERS.index(name) + 1} {state}")

    def install_today(self, name):
        self.roles[name].command, self.roles[name].environment = self._todays[name]

    def install_next_release(self, name):
        environment = self.roles[name].environment
        environment["RIG_ENGINE_VERSION"] = str(int(environment["RIG_ENGINE_VERSION"]) + 1)
