"""The product as users get it: built into a wheel, and installed away from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = ("core", "grid", "market", "agents", "model", "batch", "viz", "cli")
FILES = ("pyproject.toml", "setup.py", "README.md", "LICENSE")


@dataclass(frozen=True)
class Installed:
    wheel: Path
    prefix: Path
    package: Path
    """The installed `balmarket` folder."""

    def command(self, name, *arguments):
        return [str(self.prefix / "bin" / name), *map(str, arguments)]

    def run(self, name, *arguments, cwd=None):
        """Run one of its commands, such as "balmarket" or "python", outside the checkout."""
        command = self.command(name, *arguments)
        return subprocess.run(command, cwd=cwd or self.prefix, capture_output=True, text=True)


def _succeed(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def _lend_compiled_kernels(package):
    """Spare minutes of compiling."""
    kernels = Path("core", "__pycache__", "kernels")
    if (ROOT / kernels).is_dir():
        drafts = shutil.ignore_patterns("tmp*")
        shutil.copytree(ROOT / kernels, package / kernels, ignore=drafts)


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """A new environment that holds the wheel alone, and borrows this one's dependencies."""
    folder = tmp_path_factory.mktemp("installed")
    tree, prefix = folder / "tree", folder / "environment"
    for name in (*SOURCES, "examples"):
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in FILES:
        shutil.copy(ROOT / name, tree)
    _succeed(sys.executable, "-m", "build", "--wheel", "--outdir", folder, cwd=tree)
    shutil.rmtree(tree)
    (wheel,) = folder.glob("*.whl")

    venv.create(prefix, symlinks=os.name != "nt")
    python = prefix / "bin" / "python"
    pip = (sys.executable, "-m", "pip", "--python", python)
    _succeed(*pip, "install", "--no-deps", "--no-index", wheel, cwd=folder)
    packages = Path(sysconfig.get_path("purelib", vars={"base": str(prefix)}))
    # A folder named in a .pth file is searched, but its own .pth files are not read: so the
    # editable install of the checkout stays out of sight.
    borrowed = Path(pytest.__file__).parents[1]
    (packages / "borrowed.pth").write_text(str(borrowed))
    for name in ("etc", "share"):  # Jupyter's widgets install their scripts beside the packages
        (prefix / name).symlink_to(borrowed.parents[2] / name)

    package = packages / "balmarket"
    where = "".join(f"import balmarket.{n} as layer; print(layer.__file__)\n" for n in SOURCES)
    found = _succeed(python, "-c", where, cwd=folder).splitlines()
    assert found == [str(package / name / "__init__.py") for name in SOURCES]
    _lend_compiled_kernels(package)
    return Installed(wheel, prefix, package)
