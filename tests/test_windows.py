"""Faults that only Windows has, imitated on any system."""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

import run
from tests.browser.server import ROOT

KERNEL = """
from mlitr_core.compiled import compiled

@compiled
def double(x):
    return 2 * x
"""


@pytest.mark.parametrize("folder", ["José", "Łukasz O'Neil"])
def test_an_editable_install_finds_its_checkout_whatever_the_code_page(folder, tmp_path):
    checkout, environment = tmp_path / folder, tmp_path / folder / ".venv"
    (checkout / "mlitr_core").mkdir(parents=True)
    (checkout / "mlitr_core" / "__init__.py").write_text('__version__ = "1"')
    for name in ("pyproject.toml", "hatch_build.py", "requirements.txt", "README.md"):
        shutil.copy(ROOT / name, checkout)
    build = "from hatchling.build import build_editable; build_editable('.')"
    subprocess.run([sys.executable, "-c", build], cwd=checkout, check=True)
    venv.create(environment, symlinks=os.name != "nt")
    with zipfile.ZipFile(*checkout.glob("*.whl")) as wheel:
        wheel.extractall(sysconfig.get_path("purelib", "venv", {"base": str(environment)}))

    # As on Windows, file names are Unicode and the locale's encoding is not.
    python = environment / run.PYTHON.relative_to(run.ENVIRONMENT)
    command = [python, "-I", "-X", "utf8", "-c", "import mlitr_core; print(mlitr_core.__file__)"]
    found = subprocess.check_output(command, env=os.environ | {"LC_ALL": "C"}, encoding="utf-8")
    assert Path(found.strip()).samefile(checkout / "mlitr_core" / "__init__.py")


@pytest.mark.parametrize("is_any_allowed", [True, False])
def test_numba_passes_over_a_forbidden_cache_folder(is_any_allowed, tmp_path, monkeypatch):
    forbidden, refused = tmp_path / "forbidden", []

    def open_unless_forbidden(path, *arguments):
        if is_any_allowed and not Path(path).is_relative_to(forbidden):
            return os.open(path, *arguments)
        refused.append(path)
        assert len(refused) < 1000, "it would go on for hours"
        raise PermissionError(13, "Permission denied")

    windows = vars(os) | {"name": "nt", "open": open_unless_forbidden}
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**windows))
    monkeypatch.setattr(tempfile, "TMP_MAX", 2**31 - 1)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(forbidden))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (tmp_path / "kernel.py").write_text(KERNEL)

    double = runpy.run_path(str(tmp_path / "kernel.py"))["double"]
    assert refused
    assert double.stats.cache_path == (str(tmp_path / "__pycache__") if is_any_allowed else None)
    assert double(21) == 42
    assert tempfile.TMP_MAX == 2**31 - 1
