"""A change to the study that answers a warning."""

from dataclasses import dataclass

from mlitr_core.study.definition import Study


@dataclass(frozen=True)
class Remedy:
    """`label` is for a button, and `study` is the whole study with the change made."""

    label: str
    study: Study


Findings = dict[str, list[Remedy]]
"""Warnings, each with its remedies, which may be none."""
