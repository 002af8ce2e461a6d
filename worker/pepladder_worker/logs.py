"""One line format for every role, without passwords."""

import logging
import re

_URL_PASSWORD = re.compile(r"(://[^:/@\s]*:)[^\s/]+(@)|([?&]password=)[^&\s]+")


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return _URL_PASSWORD.sub(r"\1\3***\2", super().format(record))


def set_up_logging(role: str) -> None:
    """Log to standard error: our own progress, and the libraries' warnings."""
    handler = logging.StreamHandler()
    layout = f"%(asctime)s %(levelname)s {role}[%(process)d] %(message)s"
    handler.setFormatter(_Formatter(layout, "%Y-%m-%dT%H:%M:%S%z"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in ("pepladder_worker", "pepladder_api", "pepladder_cli"):
        logging.getLogger(package).setLevel(logging.INFO)
