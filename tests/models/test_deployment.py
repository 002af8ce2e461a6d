import pytest

from pepladder_models.deployment import Deployment
from pepladder_models.errors import DeploymentError, StoreUnavailableError
from pepladder_models.store import Store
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
        assert not store.ping()
        store.jobs.page()
    assert "hunter2" not in str(raised.value) + repr(deployment)
