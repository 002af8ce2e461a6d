import subprocess
import sys

SCRIPT = """
import logging
from pepladder_worker.logs import set_up_logging

set_up_logging("worker")
try:
    raise OSError("postgresql://lab:hunter@2@db:5432/x and postgresql://db/x?password=hunter2&a=b")
except OSError:
    logging.getLogger("library").exception("cannot reach %s", "redis://:hunter2@broker:6379/0")
"""


def test_no_url_s_password_reaches_the_log_not_even_in_a_traceback():
    command = [sys.executable, "-"]
    log = subprocess.check_output(command, input=SCRIPT, stderr=subprocess.STDOUT, text=True)
    assert "hunter" not in log
    assert "redis://:***@broker:6379/0" in log
    assert "postgresql://lab:***@db:5432/x and postgresql://db/x?password=***&a=b" in log
