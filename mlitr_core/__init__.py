"""Individualised treatment rules by matched learning, for two or more treatments."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mlitr_core.api import check, compare, fit, guess_study, load_example, recommend, validate
    from mlitr_core.errors import InputError
    from mlitr_core.learners.estimator import make_learner
    from mlitr_core.observed import Survival
    from mlitr_core.storage.documents import card, report
    from mlitr_core.storage.files import export, load, save
    from mlitr_core.study.definition import Study, load_study
    from mlitr_core.study.source import read_table
    from mlitr_core.svm.ramsvm import RAMSVM

__version__ = "0.3.0"
__all__ = [
    "RAMSVM",
    "InputError",
    "Study",
    "Survival",
    "card",
    "check",
    "compare",
    "export",
    "fit",
    "guess_study",
    "load",
    "load_example",
    "load_study",
    "make_learner",
    "read_table",
    "recommend",
    "report",
    "save",
    "validate",
]

# Each name is imported on first use, which keeps `mlitr --help` instant.
_HOMES = {
    "RAMSVM": "svm.ramsvm",
    "InputError": "errors",
    "Study": "study.definition",
    "Survival": "observed",
    "card": "storage.documents",
    "check": "api",
    "compare": "api",
    "export": "storage.files",
    "fit": "api",
    "guess_study": "api",
    "load": "storage.files",
    "load_example": "api",
    "load_study": "study.definition",
    "make_learner": "learners.estimator",
    "read_table": "study.source",
    "recommend": "api",
    "report": "storage.documents",
    "save": "storage.files",
    "validate": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
