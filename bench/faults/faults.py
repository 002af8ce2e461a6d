"""What can go wrong. Each fault strikes its target, and gives back what heals it."""

import os
import random
import shutil
import signal
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from bench.faults.site import CACHE_DISKS, DATA_DISK, WORKERS
from pepladder_models.storage.database import RESERVE_BYTES
from tests.service.cluster import LEASE_SECONDS

EVERYTHING = "all machines"
LEAVE_RELEASE = "upgrade from the release"
_MEAN_GAP_SECONDS = 1.5


class Fault(NamedTuple):
    kind: str
    target: str
    after: float  # seconds since the fault before
    lasts: float


def kill(site, target):
    site.roles[target].kill()
    return partial(site.start, target)


def stop(site, target):
    """As systemd does: it asks first."""
    site.roles[target].signal(signal.SIGTERM)
    return lambda: kill(site, target)()


def upgrade(site, target):
    site.install_next_release(target)
    return kill(site, target)


def leave_release(site, target):
    """The API goes first, and migrates while the release's workers are at work."""
    site.install_today(target)
    if target != "api":
        return lambda: kill(site, target)()
    kill(site, target)()
    site.roles[target].wait_until(partial(site.is_ready, target), "the migration")
    site.is_upgraded = True
    return None


def fill_disk(site, target):
    disk = site.disks[target]
    for index in disk.folder.glob("pepladder/proteins/[!.]*"):  # or none would need the room
        shutil.rmtree(index, ignore_errors=True)
    # The service keeps a reserve for SQLite, and this eats into it.
    disk.fill(RESERVE_BYTES // 4 if site.is_sqlite and target == DATA_DISK else 0)
    return disk.free


def kill_pool(site, target):
    for pid in site.roles[target].descendants():
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    return None


def freeze(site, target):
    process = site.cluster.broker.process if target == "broker" else site.roles[target]
    process.signal_group(signal.SIGSTOP)
    return partial(process.signal_group, signal.SIGCONT)


def partition(site, target):
    site.set_cable(target, "down")
    return partial(site.set_cable, target, "up")


def flush_broker(site, _):
    with site.cluster.broker.client() as redis:
        redis.flushall()
    return None


def restart_broker(site, _):
    site.cluster.broker.close()
    return site.cluster.broker.start


def restart_database(site, _):
    site.postgres.kill()
    return site.postgres.start


# By name: how it strikes, what it can strike, and its weight.
KINDS = {
    "kill": (kill, ("api", "ingest", *WORKERS), 3),
    "stop": (stop, ("ingest", *WORKERS), 1),
    "kill the pool": (kill_pool, ("ingest", *WORKERS), 4),
    "freeze": (freeze, ("api", "ingest", "broker", *WORKERS), 5),
    "partition": (partition, WORKERS, 2),
    "flush the broker": (flush_broker, ("broker",), 3),
    "restart the broker": (restart_broker, ("broker",), 2),
    "restart the database": (restart_database, ("database",), 2),
    "fill a disk": (fill_disk, (DATA_DISK, *CACHE_DISKS), 3),
    "upgrade": (upgrade, (), 0),
    LEAVE_RELEASE: (leave_release, (), 0),
}
_OF_A_RELEASE = ["kill", "flush the broker"]  # its own faults are past mending


def plan(seed, count, is_sqlite):
    """The release gives way to today's code, which is upgraded one by one and then all at once."""
    rng = random.Random(seed)
    kinds = [kind for kind in KINDS if not (is_sqlite and "database" in kind)]
    rolling = {
        count // 3 + min(4, count // 9) * n: name for n, name in enumerate(("ingest", *WORKERS))
    }
    for number in range(count):
        possible = _OF_A_RELEASE if number < count // 10 else kinds
        (kind,) = rng.choices(possible, [KINDS[each][2] for each in possible])
        target = rng.choice(KINDS[kind][1])
        if number == count // 10:
            kind, target = LEAVE_RELEASE, EVERYTHING
        elif number in rolling:
            kind, target = "upgrade", rolling[number]
        elif number == 2 * count // 3:
            kind, target = "upgrade", EVERYTHING
        # One in five outlasts a lease.
        leases = rng.uniform(1, 1.75) if rng.random() < 0.2 else rng.uniform(0.05, 0.5)
        yield Fault(kind, target, rng.expovariate(1 / _MEAN_GAP_SECONDS), leases * LEASE_SECONDS)
