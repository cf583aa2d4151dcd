"""The command that reproduces a comparison made on screen."""

import re
import shlex
from dataclasses import asdict

from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.options import Options


def compare_command(table_name: str, settings: Settings) -> str:
    """`mlitr compare` with these settings, for a study saved as `study.toml`."""
    chosen = asdict(settings)
    usual = asdict(Options())
    options = {name: value for name, value in chosen.pop("options").items() if value != usual[name]}
    words = ["mlitr", "compare", _quoted(table_name), "--study", "study.toml"]
    for name, value in (chosen | options).items():
        if value not in (None, ()):
            text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
            words += [f"--{name}", text]
    return " ".join(words)


def _quoted(name: str) -> str:
    """Double quotes where they are enough, because every system's shell reads those."""
    name = f"./{name}" if name.startswith("-") else name
    if name != shlex.quote(name) and re.fullmatch(r"[\w .,()'-]+", name):
        return f'"{name}"'
    return shlex.quote(name)
