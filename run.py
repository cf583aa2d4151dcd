"""Set up mlitr in its own environment, then open the dashboard or run the tests.

    python run.py            open the dashboard
    python run.py test       run the tests; further arguments go to pytest
    python run.py ...        any other arguments go to the mlitr command

This script needs only Python 3.11 or newer. It installs into `.venv` beside itself, the first
time and again whenever the requirements change.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)

COMPILER = """\
One package that mlitr needs (ecos, for scikit-survival) has no ready-made build for Python 3.13
and later or for ARM processors such as Apple Silicon. There it is compiled, with a C compiler:
  macOS    xcode-select --install
  Windows  Microsoft C++ Build Tools, with "Desktop development with C++"
  Linux    the packages build-essential and python3-dev, or your system's equivalents
On an Intel or AMD computer, Python 3.11 or 3.12 needs no compiler."""


def needs_compiler() -> bool:
    platform = sysconfig.get_platform()
    on_arm = "arm" in platform or "aarch" in platform or "universal" in platform
    return on_arm or sys.version_info >= (3, 13)


def make_environment() -> None:
    if any(ENVIRONMENT.glob("*/pip*")) and PYTHON.exists():
        return
    print(f"Making an environment in {ENVIRONMENT}", file=sys.stderr)
    existed = ENVIRONMENT.exists()
    if subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)]):
        if not existed:
            shutil.rmtree(ENVIRONMENT, ignore_errors=True)
        sys.exit("Python could not make an environment. On Debian or Ubuntu, install python3-venv.")


def install(extras: str) -> None:
    """Install the checkout with `extras`, unless that was done for these requirements."""
    files = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    digest = hashlib.sha256(files + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "mlitr-installed"
    if stamp.exists() and stamp.read_text() in (digest + extras, digest + "[dev]"):
        return
    print("Installing mlitr and what it needs. This takes a few minutes, once.", file=sys.stderr)
    if needs_compiler():
        print(COMPILER, file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".{extras}"], cwd=ROOT, stdout=sys.stderr):
        hint = COMPILER if needs_compiler() else "Check the connection to the package index."
        sys.exit(f"\nThe installation failed; pip's reason is above.\n{hint}")
    print("Compiling the numerical code.", file=sys.stderr)
    warm_up = "from mlitr_core.jobs.warm_up import warm_up; warm_up()"
    if subprocess.call([str(PYTHON), "-c", warm_up], cwd=ROOT):
        sys.exit(f"The installed packages do not run. Delete {ENVIRONMENT} and try again.")
    stamp.write_text(digest + extras)


def become(*arguments: str) -> None:
    """Hand over to the environment's Python, so that Ctrl+C and the exit status are its own."""
    command = [str(PYTHON), "-m", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    try:
        sys.exit(subprocess.call(command))
    except KeyboardInterrupt:
        sys.exit(130)


def main(arguments: list) -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"mlitr needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    make_environment()
    if arguments[:1] == ["test"]:
        install("[dev]")
        os.chdir(ROOT)
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")
        become("pytest", "--numprocesses=2", "--dist=loadfile", *arguments[1:])
    else:
        install("")
        become("mlitr_core", *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
