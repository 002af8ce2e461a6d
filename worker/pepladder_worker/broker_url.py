"""The options in PEPLADDER_BROKER_URL, spelt as for redis-py and handed to Celery as it needs them.

Left in the URL, most would raise a TypeError, and rediss:// would trust any certificate.
"""

import math
import os
import ssl
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode

from pepladder_models.errors import DeploymentError


class BrokerAddress(NamedTuple):
    url: str
    transport_options: dict[str, Any]
    tls: dict[str, Any] | None


def _seconds(text: str) -> float:
    if not 1 < float(text) < math.inf:  # an idle worker's read lasts a second
        raise ValueError
    return float(text)


def _switch(text: str) -> bool:
    return ["false", "true", "0", "1", "no", "yes"].index(text.lower()) % 2 == 1


def _checking(text: str) -> ssl.VerifyMode:
    return ssl.VerifyMode(
        ["none", "optional", "required"].index(text.lower().removeprefix("cert_"))
    )


def _readable(text: str) -> str:
    if not os.access(text, os.R_OK):
        raise ValueError
    return text


_SECONDS = _seconds, "a number of seconds above 1"
_SWITCH = _switch, "true or false"
_PATH = _readable, "a path that this user can read"
_OPTIONS: dict[str, tuple[Callable[[str], object], str]] = {
    "socket_timeout": _SECONDS,
    "socket_connect_timeout": _SECONDS,
    "health_check_interval": _SECONDS,
    "socket_keepalive": _SWITCH,
    "retry_on_timeout": _SWITCH,
    "client_name": (str, "a name"),
    "ssl_cert_reqs": (_checking, "required or none"),
    "ssl_check_hostname": _SWITCH,
    "ssl_ca_certs": _PATH,
    "ssl_ca_path": _PATH,
    "ssl_certfile": _PATH,
    "ssl_keyfile": _PATH,
    "ssl_password": (str, "the key's password"),
    "ssl_ciphers": (str, "a list of ciphers"),
}
_CELERY_S_OWN = ("connect_timeout", "credential_provider", "heartbeat")


def parse_broker_url(url: str) -> BrokerAddress:
    base, _, query = url.partition("?")
    given = dict(parse_qsl(query, keep_blank_values=True))
    if kept := {name: given.pop(name) for name in _CELERY_S_OWN if name in given}:
        base = f"{base}?{urlencode(kept)}"
    options = {name: _parse_option(name, text) for name, text in given.items()}
    tls = {name: options.pop(name) for name in given if name.startswith("ssl_")}
    if not (tls or url.startswith("rediss:")):
        return BrokerAddress(base, options, None)
    checking = tls.setdefault("ssl_cert_reqs", ssl.CERT_REQUIRED)
    tls["ssl_check_hostname"] = checking != ssl.CERT_NONE and tls.get("ssl_check_hostname", True)
    return BrokerAddress(base, options, tls)


def _parse_option(name: str, text: str) -> object:
    if name not in _OPTIONS:
        raise DeploymentError(
            f"PEPLADDER_BROKER_URL has no option {name!r:.40}; there are {', '.join(_OPTIONS)}"
        )
    parse, wanted = _OPTIONS[name]
    try:
        return parse(text)
    except ValueError:
        raise DeploymentError(f"in PEPLADDER_BROKER_URL, {name} must be {wanted}") from None
