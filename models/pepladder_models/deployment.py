"""Where a deployment keeps its state, from the PEPLADDER_* environment."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import Self

from pepladder_models.errors import DeploymentError

DEFAULT_LEASE_SECONDS = 30.0
# Celery quotes a URL's pieces when it cannot read them, a password's among them.
_BROKER_URL = re.compile(
    r"rediss?://([^/?#\[\]]*@)?([\w.-]+|\[[0-9a-fA-F:.]+\])(:[0-9]+)?(/[0-9]*)?(\?[^@]*)?"
)


@dataclass(frozen=True, slots=True)
class Deployment:
    data_dir: Path  # uploads, and the SQLite file where no database is named
    database_url: str = field(default="", repr=False)  # URLs hold passwords
    broker_url: str = field(default="", repr=False)
    flower_url: str = ""  # for links only
    flower_login: str = field(default="", repr=False)  # USER:PASSWORD
    lease_seconds: float = DEFAULT_LEASE_SECONDS  # how long a silent worker keeps its work
    retention_days: float | None = None  # None keeps finished jobs for ever
    contaminants: tuple[str, ...] = ()  # registered names, for the jobs that give none

    @classmethod
    def from_environment(
        cls, environment: Mapping[str, str] = os.environ, *, data_dir: Path | None = None
    ) -> Self:
        folder = data_dir or Path(environment.get("PEPLADDER_DATA_DIR") or _default(environment))
        lease_seconds = _number(environment, "PEPLADDER_LEASE_SECONDS", above=1)
        login = environment.get("PEPLADDER_FLOWER_LOGIN", "")
        if login and not all(login.partition(":")):
            raise DeploymentError("PEPLADDER_FLOWER_LOGIN must have the form USER:PASSWORD")
        return cls(
            data_dir=folder.expanduser().absolute(),
            database_url=environment.get("PEPLADDER_DATABASE_URL", ""),
            broker_url=environment.get("PEPLADDER_BROKER_URL", ""),
            flower_url=environment.get("PEPLADDER_FLOWER_URL", ""),
            flower_login=login,
            lease_seconds=lease_seconds or DEFAULT_LEASE_SECONDS,
            retention_days=_number(environment, "PEPLADDER_RETENTION_DAYS", above=0),
            contaminants=tuple(
                environment.get("PEPLADDER_CONTAMINANTS", "").replace(",", " ").split()
            ),
        )

    def to_environment(self) -> dict[str, str]:
        """What makes a child process see this same deployment."""
        return {
            "PEPLADDER_DATA_DIR": str(self.data_dir),
            "PEPLADDER_DATABASE_URL": self.database_url,
            "PEPLADDER_BROKER_URL": self.broker_url,
            "PEPLADDER_FLOWER_URL": self.flower_url,
            "PEPLADDER_FLOWER_LOGIN": self.flower_login,
            "PEPLADDER_LEASE_SECONDS": str(self.lease_seconds),
            "PEPLADDER_RETENTION_DAYS": str(self.retention_days or ""),
            "PEPLADDER_CONTAMINANTS": ",".join(self.contaminants),
        }

    def require_broker_url(self) -> str:
        if not _BROKER_URL.fullmatch(self.broker_url):
            raise DeploymentError(
                "set PEPLADDER_BROKER_URL to a Redis URL such as redis://:PASSWORD@HOST:6379/0 "
                "(percent-encode any / ? # [ ] in the password), "
                "or run `pepladder serve`, which brings its own broker"
            )
        return self.broker_url


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def _default(environment: Mapping[str, str]) -> Path:
    return Path(environment.get("XDG_DATA_HOME") or "~/.local/share") / "pepladder"


def _number(environment: Mapping[str, str], name: str, *, above: float) -> float | None:
    text = environment.get(name)
    if not text:
        return None
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not above < number < math.inf:
        raise DeploymentError(f"{name} must be a number above {above:g}, not {text!r}")
    return number
