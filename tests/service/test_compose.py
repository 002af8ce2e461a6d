"""No Docker engine is needed: the file is validated, and its commands run as plain processes."""

import os
import shutil
import subprocess
import sysconfig
from contextlib import ExitStack, closing
from pathlib import Path

import httpx
import pytest
import yaml

from tests.service.cluster import Client
from tests.service.hosts import Host
from tests.service.processes import Process, require, wait_for
from tests.service.servers import POSTGRES_PATH, Postgres

ROOT = Path(__file__).parents[2]
PASSWORDS = {f"{name}_PASSWORD": f"{name.lower()}-4f9c" for name in ("POSTGRES", "REDIS", "FLOWER")}


def resolve(tmp_path, variables):
    require(shutil.which("docker-compose"), "docker-compose")
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)  # away from a developer's .env
    (tmp_path / ".env").write_text("".join(f"{name}={text}\n" for name, text in variables.items()))
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
    command = ["docker-compose", "config"]
    return subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize("missing", PASSWORDS)
def test_no_password_has_a_default(tmp_path, missing):
    result = resolve(tmp_path, PASSWORDS | {missing: ""})
    assert result.returncode != 0
    assert "set it in .env" in result.stderr


@pytest.fixture
def services(tmp_path):
    result = resolve(tmp_path, PASSWORDS)
    assert result.returncode == 0, result.stderr
    return yaml.safe_load(result.stdout)["services"]


def test_workers_can_be_scaled_and_the_ingest_sees_the_uploads(services):
    assert not {"ports", "container_name"} & services["worker"].keys()
    assert "uploads" not in str(services["worker"])
    assert services["api"]["volumes"][0] in services["ingest"]["volumes"]


def test_the_image_is_built_once_and_kernels_are_cached_where_the_engine_runs(services):
    assert [name for name, service in services.items() if "build" in service] == ["migrate"]
    cached = {name for name, each in services.items() if "kernels" in str(each.get("volumes"))}
    assert cached == {"api", "worker", "ingest"}  # its retention clears the API's indexes


def test_the_file_s_own_commands_make_a_working_cluster(services, small_run, tmp_path):
    require(shutil.which("redis-server"), "Redis (apt install redis-server)")

    def container(name, command):
        service = services[name]
        volumes = str(service.get("volumes"))
        data_dir = tmp_path / ("uploads" if "uploads" in volumes else name)
        environment = {
            key: text.replace("@postgres:", "@127.0.0.1:").replace("@redis:", "@127.0.0.1:")
            for key, text in service["environment"].items()
        }
        environment["PEPLADDER_DATA_DIR"] = str(data_dir)
        environment["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), POSTGRES_PATH])
        return Process(command, tmp_path / f"{name}-{command[1]}.log", environment, cwd=tmp_path)

    def up(name):
        process = container(name, services[name]["command"]).start()
        stack.callback(process.kill)
        return process

    def is_healthy(name):
        return container(name, services[name]["healthcheck"]["test"][1:]).start().wait() == 0

    with ExitStack() as stack:
        stack.enter_context(stack.enter_context(closing(Host())).entered())
        # The image's entry point makes the user and the database; here we do.
        database = services["postgres"]["environment"]
        options = services["postgres"]["command"][1:]
        postgres = Postgres(port=5432, password=database["POSTGRES_PASSWORD"], options=options)
        assert postgres.user == database["POSTGRES_USER"]
        stack.enter_context(closing(postgres)).start().new_database(database["POSTGRES_DB"])
        up("redis").wait_for_log("Ready to accept")
        assert up("migrate").wait() == 0
        assert not is_healthy("worker")
        no_login = container("flower", services["flower"]["command"])
        del no_login.environment["PEPLADDER_FLOWER_LOGIN"]
        stack.callback(no_login.kill)
        assert no_login.start().wait() == 1
        assert "Flower needs a login" in no_login.log

        roles = [up(name) for name in ("api", "flower", "ingest", "worker", "worker")]
        for role, text in zip(roles, ("listening", "listens", "ready", "ready"), strict=False):
            role.wait_for_log(text)
        for name in services.keys() - {"migrate"}:
            wait_for(lambda name=name: is_healthy(name), f"{name} to be healthy")

        tokens = container("api", ["pepladder", "token", "create", "orbitrap"])
        token = subprocess.check_output(tokens.command, env=tokens.environment, text=True).strip()
        client = Client("http://127.0.0.1:8000", token)
        stack.enter_context(client.http)
        wait_for(lambda: client.health()["workers"] == 4, "both workers")
        assert client.tsv(client.submit(small_run.path)) == small_run.tsv

        anyone = stack.enter_context(httpx.Client(trust_env=False, timeout=60))
        assert anyone.get("http://127.0.0.1:8000/v1/jobs").status_code == 401
        login = "admin", PASSWORDS["FLOWER_PASSWORD"]
        for page in ("", "metrics", "api/tasks"):
            address = f"http://127.0.0.1:5555/{page}"
            assert anyone.get(address).status_code == 401
            assert anyone.get(address, auth=("admin", "wrong")).status_code == 401
            assert anyone.get(address, auth=login).status_code == 200
        shown = anyone.get("http://127.0.0.1:5555/api/workers?refresh=1", auth=login).text
        written = "".join(role.log for role in roles)
        assert not any(secret in shown + written for secret in [token, *PASSWORDS.values()])
