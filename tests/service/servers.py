"""A real PostgreSQL and a real Valkey, each in a folder and on a port of its own."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psycopg
import redis

from pepladder_cli.serving.local_service import embedded_broker
from tests.service.processes import Process, free_port, is_listening, living, require, wait_for

POSTGRES_PATH = os.pathsep.join(
    [*map(str, Path("/usr/lib/postgresql").glob("*/bin")), os.environ["PATH"]]
)


class Postgres:
    def __init__(self, host="127.0.0.1", port=None, password=None, options=()):
        initdb = shutil.which("initdb", path=POSTGRES_PATH)
        require(initdb, "PostgreSQL (apt install postgresql)")
        self.host, self.port, self.user = host, port or free_port(), "pepladder"
        self.password = password or secrets.token_hex(12)
        self._folder = Path(tempfile.mkdtemp(prefix="pepladder-postgres-"))
        (self._folder / "password").write_text(self.password)
        as_owner = []
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            shutil.chown(self._folder, "postgres")
            as_owner = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"]
        data = self._folder / "data"
        login = ["-U", self.user, "-A", "password", "--pwfile=password"]
        subprocess.run(
            [*as_owner, initdb, "-D", data, "--no-sync", "--no-locale", "-E", "UTF8", *login],
            cwd=self._folder,
            check=True,
            capture_output=True,
        )
        (data / "pg_hba.conf").write_text("host all all all password\n")
        server = [Path(initdb).with_name("postgres"), "-D", data, "-h", host, "-p", self.port]
        command = [*as_owner, *server, "-k", "", "-c", "fsync=off", *options]
        self.process = Process(command, self._folder / "log", cwd=self._folder)

    def start(self):
        self.process.start().wait_for_log("ready to accept connections")
        return self

    def stop(self):
        """Without a checkpoint or a word to its clients, as in a crash."""
        if self.process.is_running:
            self.process.signal(signal.SIGQUIT)
            self.process.wait()

    def kill(self):
        backends = self.process.descendants()  # each is in a process group of its own
        self.process.kill()
        for pid in backends:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        wait_for(lambda: not backends.keys() & living().keys(), "PostgreSQL to be gone")

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)

    def url(self, database):
        return f"postgresql://{self.user}:{self.password}@{self.host}:{self.port}/{database}"

    def new_database(self, name=None, encoding="UTF8"):
        name = name or f"test_{secrets.token_hex(6)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
        return self.url(name)


class Valkey:
    def __init__(self, folder, host="127.0.0.1"):
        self.port = free_port()
        child, url = embedded_broker(folder, self.port)
        self.url = url.replace("127.0.0.1", host)
        self.process = Process(
            [*child.command, "--bind", *{"127.0.0.1", host}], folder / "valkey.log"
        )

    def start(self):
        self.process.start().wait_until(lambda: is_listening(self.port), "Valkey to listen")
        return self

    def close(self):
        self.process.kill()

    def client(self):
        return redis.Redis.from_url(self.url)


class PgBouncer:
    """In transaction mode, and giving each transaction another connection than the last."""

    def __init__(self, postgres):
        program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
        require(program, "PgBouncer (apt install pgbouncer)")
        self._postgres, self.port = postgres, free_port()
        self._folder = Path(tempfile.mkdtemp(prefix="pepladder-pgbouncer-"))
        self._folder.chmod(0o755)
        (self._folder / "users").write_text(f'"{postgres.user}" "{postgres.password}"\n')
        (self._folder / "ini").write_text(
            f"[databases]\n* = host={postgres.host} port={postgres.port}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = plain\nauth_file = users\npool_mode = transaction\n"
            "server_round_robin = 1\n"
        )
        as_owner = ["-u", "postgres"] if os.geteuid() == 0 else []
        self.process = Process([program, *as_owner, "ini"], self._folder / "log", cwd=self._folder)

    def start(self):
        self.process.start().wait_until(lambda: is_listening(self.port), "PgBouncer to listen")
        return self

    def close(self):
        self.process.kill()
        shutil.rmtree(self._folder)

    def new_database(self):
        return self._postgres.new_database().replace(f":{self._postgres.port}/", f":{self.port}/")
