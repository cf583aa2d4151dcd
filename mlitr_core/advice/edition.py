"""How a rule advises, and how its results were made. Saved ones keep the ways of their time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, eq=False)
class Edition:
    """The defaults are today's. `format_1.adapter` has the only other.

    Attributes
    ----------
    closes_rare_arms : whether an arm without support is closed and has no figures, or only marked.
    allows_for_blanks : whether blank values widen the ranges, and too many stop the advice.
    needs_comparable_arms : whether nobody is advised where the arms cannot be compared.
    warns_of_luck : whether it says so when it gives many an arm that few had.
    is_reproducible : whether today's code makes the same, and so may refit it or add repeats.
    adaptive_matching : the matching by which the adaptive method's balance is judged.
    methods, credit : what a report says in place of today's methods, and of who made the results.
    """

    closes_rare_arms: bool = True
    allows_for_blanks: bool = True
    needs_comparable_arms: bool = True
    warns_of_luck: bool = True
    is_reproducible: bool = True
    adaptive_matching: Literal["adaptive", "cov"] = "adaptive"
    methods: Mapping[str, str] = field(default_factory=dict)
    credit: str = ""


CURRENT = Edition()
