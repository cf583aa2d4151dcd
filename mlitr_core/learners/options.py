"""The settings that a statistician can change in how rules are learned."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import inf
from typing import Any, Literal

from mlitr_core.errors import InputError
from mlitr_core.svm.kernels import KernelName
from mlitr_core.svm.ramsvm import check_svm_settings

PAPER_PENALTIES = (1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)


@dataclass(frozen=True)
class Options:
    """How to match, fit RAMSVM and impute. `None` leaves the choice to the method.

    Attributes
    ----------
    kernel, width, degree, gamma : as in `RAMSVM`.
    penalties : the grid to tune over, for label weights whose rows sum to one on average.
    neighbours : how many patients of each other arm a matched set holds.
    radius : instead, every patient within this distance.
    caliper : the most by which matched patients' propensities may differ, for any arm.
    imputation : replace only "censored" times, or "all" times by their modelled mean.
    """

    kernel: KernelName = "gaussian"
    width: float | None = None
    degree: int = 2
    gamma: float = 0.5
    penalties: tuple[float, ...] | None = None
    neighbours: int | None = None
    radius: float | None = None
    caliper: float | None = None
    imputation: Literal["censored", "all"] = "censored"

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Options":
        """Those among a call's arguments. One penalty needs no list."""
        given = {each.name: arguments[each.name] for each in fields(cls)}
        if isinstance(given["penalties"], int | float):
            given["penalties"] = (given["penalties"],)
        return cls(**given)

    def __post_init__(self) -> None:
        penalties = PAPER_PENALTIES if self.penalties is None else self.penalties
        check_svm_settings(self.kernel, self.width, self.degree, self.gamma, penalties)
        if self.neighbours is not None and (self.neighbours < 1 or self.neighbours % 1):
            raise InputError(f"Neighbours is {self.neighbours}. Give a whole number, 1 or more.")
        if self.neighbours is not None and self.radius is not None:
            raise InputError("Both neighbours and a radius are set. Leave one of them out.")
        if self.radius is not None and not 0 <= self.radius < inf:
            raise InputError(f"The radius is {self.radius:g}. Give a distance of 0 or more.")
        if self.caliper is not None and not 0 < self.caliper <= 1:
            raise InputError(
                f"The caliper is {self.caliper:g}. Give a difference in probability above 0 and "
                "at most 1, such as 0.1."
            )
        if self.imputation not in ("censored", "all"):
            raise InputError(f"There is no imputation '{self.imputation}'. Use censored or all.")


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**32:
        raise InputError(f"The seed is {seed}. Give a number from 0 to {2**32 - 1}.")
