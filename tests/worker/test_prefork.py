import os
from contextlib import closing
from types import SimpleNamespace

from kombu.asynchronous import Hub

from pepladder_worker.prefork import PreforkPool


def test_a_reconnection_watches_the_living_processes_and_survives_a_dead_one():
    pool, pipe = object.__new__(PreforkPool.Pool), os.pipe()
    dead, living = (SimpleNamespace(_popen=SimpleNamespace(sentinel=pipe[0])) for _ in range(2))
    with closing(Hub()) as hub:
        pool._track_child_process(dead, hub)
        pool._untrack_child_process(dead, hub)

        for process in (dead, living):
            pool._track_child_process(process, hub)

        assert list(hub.readers) == [living._sentinel_poll]
        pool._untrack_child_process(living, hub)
    for end in pipe:
        os.close(end)
