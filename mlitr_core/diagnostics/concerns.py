"""A study's warnings in order of gravity, so that every screen and document leads with the same."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.rare_categories import without_quoted_cells
from mlitr_core.diagnostics.follow_up import assess_follow_up
from mlitr_core.diagnostics.overlap import Overlap
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.reading.table import Table


@dataclass(frozen=True)
class Concerns:
    """What a reader of a study's results must know.

    Attributes
    ----------
    warnings : the gravest first. They may quote patients' cells.
    gravest : the first of them, in words that may be passed on; "" if there is none.
    is_grave : whether it bears on every patient's figures.
    comparable : False where the arms can hardly be compared, so that nobody is given advice.
    lucky_arm : the arm that may lead by luck, if the gravest says so; a card need not again.
    changed : what must be read with the verdict, if anything: that its run is unfinished, what
        was changed after results were seen, and how earlier rules did in other cohorts.
    """

    warnings: tuple[str, ...] = ()
    gravest: str = ""
    is_grave: bool = False
    comparable: bool = True
    lucky_arm: str = ""
    changed: str = ""

    def led_by(self, grave: str) -> "Concerns":
        """With a grave warning, which quotes no cell, before the others."""
        warnings = (grave, *self.warnings)
        return replace(self, warnings=warnings, gravest=grave, is_grave=True, lucky_arm="")


NO_CONCERNS = Concerns()


def find_concerns(overlap: Overlap, table: Table, comparison: Comparison | None) -> Concerns:
    """First what can bias the result, then what makes it rest on few patients, then the rest."""
    cohort, overlap = overlap.cohort, overlap.as_compared(comparison)
    follow_up, compared = assess_follow_up(cohort), comparison.warnings if comparison else ()
    lucky = {text: arm for arm, text in comparison.lucky.items()} if comparison else {}
    grave = [
        *(() if overlap.comparable else overlap.warnings[:1]),
        *cohort.grave,
        *overlap.warnings,
        *lucky,
        *(follow_up.warnings if follow_up else ()),
    ]
    warnings = tuple(dict.fromkeys([*grave, *cohort.warnings, *compared]))
    if not warnings:
        return NO_CONCERNS
    [gravest] = passed_on(warnings[:1], table, cohort, comparison)
    return Concerns(warnings, gravest, bool(grave), overlap.comparable, lucky.get(gravest, ""))


def passed_on(
    warnings: Sequence[str], table: Table, cohort: Cohort, comparison: Comparison | None
) -> list[str]:
    """Warnings in words that single out no patient. A comparison's own never do."""
    own = comparison.warnings if comparison else ()
    safe = (
        [each] if each in own else without_quoted_cells([each], table, cohort) for each in warnings
    )
    return list(dict.fromkeys(chain.from_iterable(safe)))
