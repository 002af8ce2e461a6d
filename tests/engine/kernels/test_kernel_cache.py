import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pepladder
from pepladder.kernels.parallel_compile import available_cores
from tests.service.small_machines import on_small_disk

KERNEL = "from pepladder.kernels.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
ANSWER_AND_CACHE_HITS = """
from pepladder.caller import outer
from pepladder.kernels.jit import announcing_compilation
with announcing_compilation():
    print(outer(), len(outer.stats.cache_hits))
"""


@pytest.fixture
def package(tmp_path):
    """The engine's way to compile, with two kernels of its own."""
    folder = tmp_path / "pepladder"
    (folder / "kernels").mkdir(parents=True)
    (folder / "some" / "new_folder").mkdir(parents=True)
    (folder / "__init__.py").touch()
    for name in ("cache.py", "file_lock.py", "jit.py", "parallel_compile.py"):
        shutil.copy(Path(pepladder.__file__).parent / "kernels" / name, folder / "kernels")
    caller = KERNEL.format("from pepladder.some.new_folder.callee import inner", "outer", "inner()")
    (folder / "caller.py").write_text(caller)
    return folder


def run(package, value, offset=0, script=ANSWER_AND_CACHE_HITS, **variables):
    callee = KERNEL.format("from pepladder.constants import OFFSET", "inner", f"{value} + OFFSET")
    (package / "some" / "new_folder" / "callee.py").write_text(callee)
    (package / "constants.py").write_text(f"OFFSET = {offset}")
    environment = (
        os.environ | {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": ""} | variables
    )
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def test_an_upgrade_of_one_kernel_reaches_the_cached_kernels_that_call_it(package):
    assert run(package, 1).stdout == "1 0\n"
    assert run(package, 1).stdout == "1 1\n"
    assert run(package, 22).stdout == "22 0\n"
    assert run(package, 22, offset=100).stdout == "122 0\n"


def test_a_change_that_no_kernel_can_see_keeps_the_cache(package):
    run(package, 1)
    (package / "reader.py").write_text("SIZE = 1")
    assert run(package, 1).stdout == "1 1\n"


def test_with_nowhere_to_write_it_compiles_and_says_how_to_keep_the_result(package):
    in_the_way = package / "__pycache__"
    in_the_way.touch()
    (package / "some" / "new_folder" / "__pycache__").touch()
    done = run(package, 1, XDG_CACHE_HOME=str(in_the_way), HOME=str(in_the_way))
    assert done.stdout == "1 0\n"
    assert "NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.parametrize("content", [b"", b"cgone\nGone\n."], ids=["empty", "stale"])
def test_a_damaged_cache_is_compiled_anew(package, content):
    run(package, 1)
    damaged = list(package.rglob("*.nbc"))
    assert damaged
    for path in damaged:
        path.write_bytes(content)
    assert run(package, 1).stdout == "1 0\n"
    assert run(package, 1).stdout == "1 1\n"


def test_a_change_to_a_kernel_keeps_those_that_do_not_call_it(package):
    run(package, 1)
    (package / "other.py").write_text(KERNEL.format("", "other", 3))
    assert run(package, 1).stdout == "1 1\n"


def test_processes_that_compile_one_kernel_for_different_types_keep_both(package):
    doubling = KERNEL.replace("()", "(x)").format("", "twice", "2 * x")
    (package / "doubling.py").write_text(doubling)
    script = "from pepladder.doubling import twice; print({}, len(twice.stats.cache_hits))"
    for call in ("twice(2)", "twice(0.25)"):
        run(package, 1, script=script.format(call))
    assert run(package, 1, script=script.format("twice(2), twice(0.25)")).stdout == "4 0.5 2\n"


def test_a_constant_that_is_reached_through_its_module_is_watched(package):
    imported = "from pepladder import constants"
    (package / "caller.py").write_text(KERNEL.format(imported, "outer", "constants.OFFSET"))
    assert [run(package, 1, offset).stdout for offset in (5, 5, 66)] == ["5 0\n", "5 1\n", "66 0\n"]
    assert len(list(package.rglob("caller.outer.*.nbc"))) == 1


@pytest.mark.skipif(available_cores() < 2, reason="needs two cores")
@pytest.mark.parametrize(("python", "hits"), [("sys.executable", 1), ("'/no/such/python'", 0)])
def test_a_second_core_compiles_ahead_if_it_can(package, python, hits):
    script = f"""
import sys
from pepladder.caller import outer
from pepladder.kernels.parallel_compile import compiling_meanwhile
sys.executable = {python}
with compiling_meanwhile(outer):
    pass
print(outer(), len(outer.stats.cache_hits))
"""
    assert run(package, 7, script=script).stdout == f"7 {hits}\n"


def test_of_three_first_runs_one_compiles_though_an_earlier_one_was_killed_at_it(package):
    script = """
import os, sys
from numba.core import event
from pepladder.caller import outer
from pepladder.kernels.jit import Announcer
class Fatal(Announcer):
    def on_start(self, event):
        os.kill(os.getpid(), 9)
if sys.argv[1:]:
    event.register("numba:compile", Fatal())
print(outer(), len(outer.stats.cache_misses))
"""
    run(package, 1, script="")
    environment = os.environ | {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": ""}
    command, options = [sys.executable, "-c", script], {"env": environment, "text": True}
    assert subprocess.call([*command, "die"], **options) == -9
    three = [subprocess.Popen(command, stdout=subprocess.PIPE, **options) for _ in range(3)]
    assert sorted(each.communicate()[0] for each in three) == ["1 0\n", "1 0\n", "1 1\n"]


def test_a_full_cache_costs_only_a_warning(package, tmp_path):
    run(package, 1, script="")
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": f"{tmp_path}/small"}
    command = [
        *on_small_disk(tmp_path / "small", "4k"),
        sys.executable,
        "-c",
        ANSWER_AND_CACHE_HITS,
    ]
    ended = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert ended.stdout == "1 0\n"
    assert ended.stderr.count("cannot be kept (No space left on device)") == 1
