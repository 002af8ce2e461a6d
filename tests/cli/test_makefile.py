import shutil
import subprocess
from pathlib import Path

import pytest

from tests.service.processes import require


@pytest.mark.parametrize(
    ("target", "installed"), [("demo", "'.'"), ("test", "'.[dev]'"), ("lint", "'.[dev]'")]
)
def test_only_the_checks_install_the_development_tools(tmp_path, target, installed):
    require(shutil.which("make"), "make")
    command = ["make", "--dry-run", target, f"VENV={tmp_path}"]
    plan = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert f"--editable {installed}\n" in plan
