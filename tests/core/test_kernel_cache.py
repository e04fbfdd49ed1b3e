"""Each run is a process of its own, as only a new process reads kernels from the disk."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from balmarket.core.compiled import kernel
from constants import TIE

@kernel
def shifted(x):
    return x + TIE

print(shifted(1.0), "cached" if shifted.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(KERNEL)

    def run(tie, cache=tmp_path / "cache"):
        (tmp_path / "constants.py").write_text(f"TIE = {tie}")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        command = [sys.executable, "-B", "program.py"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    return run


def test_a_changed_constant_or_a_damaged_file_compiles_again(run, tmp_path):
    assert run(0.5) == "1.5 compiled"
    assert run(0.5) == "1.5 cached"
    assert run(0.25) == "1.25 compiled"
    for path in (tmp_path / "cache").rglob("*.kernel"):
        stored = path.read_bytes()
        path.write_bytes(stored[:500] + bytes(200) + stored[700:])
    assert run(0.25) == "1.25 compiled"


def test_a_kernel_runs_with_nowhere_to_be_saved(run, tmp_path):
    assert run(0.5, cache=tmp_path / "program.py" / "not a folder") == "1.5 compiled"


def test_a_change_in_numbas_private_names_costs_only_the_cache(run, tmp_path):
    assert run(0.5) == "1.5 compiled"
    change = "from numba.core.compiler import CompileResult as C\ndel C._rebuild, C._reduce\n"
    (tmp_path / "program.py").write_text(change + KERNEL)
    assert run(0.5) == "1.5 compiled"


def test_slow_compiling_is_announced_once(caplog, monkeypatch):
    from balmarket.core import kernel_cache

    monkeypatch.setattr(kernel_cache, "PATIENCE_S", 0.0)
    notice = kernel_cache._Notice()
    for _ in range(2):
        notice.begin()
        notice._timer.join()
    assert caplog.text.count("Compiling kernels") == 1


def test_a_kernel_is_compiled_once_for_all_constants_and_python_can_still_call_it(run, tmp_path):
    caller = """
@kernel
def both():
    return shifted(1) + shifted(2)

print(both(), len(shifted.callee.signatures), shifted(3))
"""
    (tmp_path / "program.py").write_text(KERNEL + caller)
    assert run(0.5).splitlines()[1] == "4.0 1 3.5"
