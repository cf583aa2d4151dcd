"""How a comparison is run."""

from dataclasses import dataclass, field
from typing import Literal

from mlitr_core.errors import InputError
from mlitr_core.learners.options import Options, check_seed


@dataclass(frozen=True)
class Settings:
    """The first of `methods` is the primary one. No methods, or no `repeats`, mean the defaults."""

    methods: tuple[str, ...] = ()
    folds: int = 5
    repeats: int | None = None
    seed: int = 0
    protocol: Literal["cross-fitted", "paper"] = "cross-fitted"
    options: Options = field(default_factory=Options)

    def __post_init__(self) -> None:
        if self.protocol not in ("cross-fitted", "paper"):
            raise InputError(f"There is no protocol '{self.protocol}'. Use cross-fitted or paper.")
        if self.folds < 2:
            raise InputError(f"The number of folds is {self.folds}. Give 2 or more.")
        if self.repeats is not None and self.repeats < 1:
            raise InputError(f"The number of repeats is {self.repeats}. Give 1 or more.")
        check_seed(self.seed)
