"""A change to the study that answers a warning."""

from collections.abc import Sequence
from dataclasses import dataclass

from mlitr_core.errors import InputError
from mlitr_core.study.definition import Study


@dataclass(frozen=True)
class Remedy:
    """`label` is for a button, and `study` is the whole study with the change made."""

    label: str
    study: Study


Findings = dict[str, list[Remedy]]
"""Warnings, each with its remedies, which may be none."""


class RemediableError(InputError):
    """A study that cannot be used as it stands, and the `remedies` that would mend it."""

    def __init__(self, message: str, remedies: Sequence[Remedy] = ()) -> None:
        super().__init__(message)
        self.remedies = list(remedies)
