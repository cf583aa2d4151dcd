"""Which variants change the conclusion."""

from dataclasses import dataclass
from functools import cached_property

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.folds import BEST_SINGLE
from mlitr_core.robustness.trials import Difference, Trial


@dataclass(frozen=True, eq=False)
class Summary:
    """The comparison's `main` contrasts, and the `trials` of them in the order planned.

    A contrast's conclusion is the side of zero that its 95% interval is on, if either.
    `is_withheld` is whether a grave finding keeps the verdict from naming a winner.
    """

    cohort: Cohort
    main: tuple[Difference, ...]
    trials: tuple[Trial, ...]
    is_withheld: bool = False

    def moved(self, trial: Trial) -> list[tuple[Difference, Difference]]:
        """The contrasts whose conclusion it changes: the main one, and its own."""
        sign, both = self.cohort.sign, ((each, trial.like(each)) for each in self.main)
        return [(main, own) for main, own in both if own and own.side(sign) != main.side(sign)]

    @cached_property
    def changing(self) -> tuple[Trial, ...]:
        """Those that leave the arms with no comparison, then those that change a conclusion."""
        blocked = [trial for trial in self.trials if trial.obstacle == "not-comparable"]
        return *blocked, *filter(self.moved, self.trials)

    @property
    def rule_holds(self) -> bool:
        """Whether the verdict names a gain of the rule, and no trial takes that away."""
        return (self.main[0].over == BEST_SINGLE and not self.is_withheld) and not any(
            trial.obstacle or self.moved(trial)[0][0].over == BEST_SINGLE for trial in self.changing
        )

    @property
    def is_borderline(self) -> bool:
        """Whether conclusions change, yet none of their estimates by a third of its margin."""
        return bool(self.changing) and all(
            not trial.obstacle and all(_is_near(*both) for both in self.moved(trial))
            for trial in self.changing
        )

    @property
    def not_run(self) -> tuple[Trial, ...]:
        """Those that say nothing either way."""
        return tuple(t for t in self.trials if t.obstacle and t not in self.changing)


def _is_near(main: Difference, own: Difference) -> bool:
    return main.high is not None and abs(own.gain - main.gain) < (main.high - main.gain) / 3
