import psycopg
import pytest

from pepladder_models.deployment import Deployment
from pepladder_models.errors import DeploymentError, StoreUnavailableError
from pepladder_models.store import Store
from tests.models.filling import submit
from tests.service.processes import free_port


def test_a_child_sees_the_same_deployment(tmp_path):
    deployment = Deployment(tmp_path, "postgresql://h/d", "redis://h", "http://f", "a:b", 7.5, 0.25)
    assert Deployment.from_environment(deployment.to_environment()) == deployment
    plain = Deployment(tmp_path)
    assert Deployment.from_environment(plain.to_environment()) == plain


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PEPLADDER_LEASE_SECONDS", "soon"),
        ("PEPLADDER_LEASE_SECONDS", "nan"),
        ("PEPLADDER_RETENTION_DAYS", "0"),
        ("PEPLADDER_FLOWER_LOGIN", "admin:"),
        ("PEPLADDER_DATABASE_URL", "mysql://lab:hunter2@host/db"),
        ("PEPLADDER_DATABASE_URL", "lab:hunter2@host"),
        ("PEPLADDER_DATABASE_URL", "sqlite://"),
        ("PEPLADDER_DATABASE_URL", "postgresql://lab:a@hunter2@host/db"),
        ("PEPLADDER_BROKER_URL", "redis://:hunter2/a@host:6379/0"),
        ("PEPLADDER_BROKER_URL", "redis://:hunter2@host/zero"),
        ("PEPLADDER_BROKER_URL", "amqp://lab:hunter2@host"),
    ],
)
def test_a_bad_variable_is_named_and_its_password_is_not(name, value):
    with pytest.raises(DeploymentError, match=name) as raised:
        deployment = Deployment.from_environment({"PEPLADDER_BROKER_URL": "redis://h", name: value})
        deployment.require_broker_url()
        Store(deployment)
    assert "hunter2" not in str(raised.value)


def test_a_database_that_is_down_is_reported_without_its_password(tmp_path):
    deployment = Deployment(tmp_path, f"postgresql://lab:hunter2@127.0.0.1:{free_port()}/db")
    with Store(deployment) as store, pytest.raises(StoreUnavailableError) as raised:
        store.jobs.page()
    assert "hunter2" not in str(raised.value) + repr(deployment)


@pytest.mark.parametrize(
    "url", ["redis://cache_1", "rediss://lab:a@%2F@[::1]:6380/2?ssl_cert_reqs=required"]
)
def test_a_good_broker_url_is_taken(tmp_path, url):
    assert Deployment(tmp_path, broker_url=url).require_broker_url() == url


def refusal(deployment):
    with Store(deployment) as store, pytest.raises(DeploymentError) as raised:
        store.migrate()
    return str(raised.value)


def test_a_file_that_cannot_be_the_database_is_refused_with_the_cause(tmp_path):
    (tmp_path / "pepladder.db").write_text("some other file\n" * 100)
    assert "file is not a database" in refusal(Deployment(tmp_path))
    assert "cannot make the folder" in refusal(Deployment(tmp_path / "pepladder.db" / "data"))


def test_a_postgresql_database_that_does_not_suit_is_refused_with_the_cause(postgres, tmp_path):
    url = postgres.new_database()
    with psycopg.connect(url) as connection:
        connection.execute("CREATE TABLE jobs (of_another_program int)")
    assert '"jobs" already exists' in refusal(Deployment(tmp_path, url))
    assert 'option "ssl"' in refusal(Deployment(tmp_path, f"{url}?ssl=true"))
    assert "UTF8" in refusal(Deployment(tmp_path, postgres.new_database(encoding="LATIN1")))


def test_a_postgresql_set_up_without_a_locale_keeps_any_text(postgres, tmp_path):
    with Store(Deployment(tmp_path, postgres.new_database(encoding="SQL_ASCII"))) as store:
        store.migrate()
        assert store.jobs.get(submit(store, file="试样 é.mgf")).file == "试样 é.mgf"
