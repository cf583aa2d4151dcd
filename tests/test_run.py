"""run.py, without a network. `.ci/run` does the real installations."""

import os
import re
import shutil
import subprocess
import sys

import pytest

import run
from tests.browser.server import ROOT

LINUX = run.Computer((3, 13), True, "Linux", "x86_64", (2, 36))
WINDOWS = LINUX._replace(system="Windows", processor="win-amd64", release=())
MAC = LINUX._replace(system="Darwin", processor="arm64", release=(15, 1))
ARM_LINUX = LINUX._replace(processor="aarch64")


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A copy of run.py whose one package cannot be found."""
    for name in ("run.py", "requirements.txt", "pyproject.toml", "constraints-dev.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "constraints.txt").write_text("absent-package==1.0\n")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    return tmp_path


def start(checkout, before=""):
    """Run the copy, after a line of Python that disguises this computer."""
    program = f"import platform, runpy; {before}\nrunpy.run_path('run.py', run_name='__main__')"
    command = [sys.executable, "-c", program]
    return subprocess.run(command, cwd=checkout, capture_output=True, text=True)


@pytest.mark.parametrize("python", [(3, 11), (3, 12), (3, 13), (3, 14)])
def test_the_promised_computers_are_accepted_and_need_no_compiler(python, monkeypatch):
    monkeypatch.setenv("PATH", "")
    for computer in (LINUX, WINDOWS, MAC):
        assert run.obstacle(computer._replace(python=python)) is None
        assert run.missing_compiler(computer._replace(python=python)) is None


@pytest.mark.parametrize(
    ("computer", "words"),
    [
        (LINUX._replace(python=(3, 10)), "3.11 to 3.14, and this is 3.10"),
        (WINDOWS._replace(python=(3, 15)), "3.11 to 3.14, and this is 3.15"),
        (MAC._replace(processor="x86_64"), "Rosetta"),
        (MAC._replace(processor="x86_64", python=(3, 9)), "Intel Mac"),
        (MAC._replace(release=(11, 7)), "macOS 12"),
        (WINDOWS._replace(processor="win-arm64"), "x64"),
        (WINDOWS._replace(processor="win32"), "x64"),
        (LINUX._replace(release=(2, 17)), "glibc 2.28"),
        (LINUX._replace(release=()), "glibc 2.28"),
        (LINUX._replace(processor="ppc64le"), "Linux ppc64le"),
        (LINUX._replace(system="FreeBSD"), "FreeBSD"),
        (LINUX._replace(usual_build=False), "free-threaded"),
    ],
)
def test_a_computer_without_wheels_is_told_why(computer, words):
    assert words in run.obstacle(computer)


def test_linux_on_arm_is_accepted_but_asked_for_a_compiler(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert run.obstacle(ARM_LINUX) is None
    assert "build-essential" in run.missing_compiler(ARM_LINUX)


def test_an_intel_mac_is_told_before_anything_is_made(checkout):
    result = start(
        checkout, "platform.system = lambda: 'Darwin'; platform.machine = lambda: 'x86_64'"
    )
    assert result.returncode == 1
    assert "Intel Mac" in result.stderr
    assert not (checkout / ".venv").exists()


@pytest.mark.long
@pytest.mark.skipif(os.name == "nt", reason="an environment's Python is no link on Windows")
def test_an_orphaned_environment_is_replaced_and_a_failure_shows_pips_reason(checkout):
    environment = checkout / ".venv"
    (environment / "bin").mkdir(parents=True)
    (environment / "bin" / "python").symlink_to(checkout / "uninstalled")
    (environment / "pyvenv.cfg").touch()
    result = start(checkout)
    assert result.returncode == 1
    assert re.search(r"Installing packages \.* failed", result.stderr)
    assert "No matching distribution found for absent-package" in result.stderr
    assert "absent-package" in (environment / "install.log").read_text()
    assert not (environment / "mlitr-installed").exists()


def test_a_step_that_succeeds_prints_one_line(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(run, "PYTHON", sys.executable)
    run.step("Installing", ["-c", "print('Collecting\\n' * 500)"], "")
    assert re.fullmatch(r"Installing \.* done\s+", "".join(capfd.readouterr()))


@pytest.mark.parametrize("name", ["constraints.txt", "constraints-dev.txt"])
def test_the_constraints_hold_names_and_versions_only(name):
    _, *lines = (ROOT / name).read_text().splitlines()
    pin = r"[a-z0-9-]+==[\w.]+( ; [\w .'<>=!()]+)?"
    assert [line for line in lines if not re.fullmatch(pin, line) or "ecos==" in line] == []
