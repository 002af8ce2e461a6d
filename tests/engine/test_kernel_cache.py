import os
import shutil
import subprocess
import sys
from pathlib import Path

import pepladder

KERNEL = "from pepladder.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


def test_an_upgrade_of_one_kernel_reaches_the_cached_kernels_that_call_it(tmp_path):
    package = tmp_path / "pepladder"
    package.mkdir()
    (package / "__init__.py").touch()
    shutil.copy(Path(pepladder.__file__).with_name("jit.py"), package)
    (package / "caller.py").write_text(
        KERNEL.format("from pepladder.callee import inner", "outer", "inner()")
    )

    def answer_and_cache_hits(value):
        (package / "callee.py").write_text(KERNEL.format("", "inner", value))
        script = "from pepladder.caller import outer; print(outer(), len(outer.stats.cache_hits))"
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", script], env=environment).split()

    assert answer_and_cache_hits(1) == [b"1", b"0"]
    assert answer_and_cache_hits(1) == [b"1", b"1"]
    assert answer_and_cache_hits(22) == [b"22", b"0"]
