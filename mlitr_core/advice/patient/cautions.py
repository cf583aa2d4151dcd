"""What a reader must know before trusting a recommendation. Cards and batches share the words."""

from itertools import compress

import numpy as np
import pandas as pd

from mlitr_core.advice.patient.decision import NO_ARM, Decisions
from mlitr_core.advice.phrases import as_shown
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.tally import tally_of
from mlitr_core.arrays import Bools
from mlitr_core.checks.concerns import Concerns
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import NumberCoding
from mlitr_core.learners.support import is_scant
from mlitr_core.wording.grammar import listed, set_off
from mlitr_core.wording.values import plain


def scant_arms(
    rule: FittedRule, cohort: Cohort, concerns: Concerns, is_any: bool = False
) -> dict[int, str]:
    """A warning for each arm that few patients had, and that the rule gives to many more (or, with
    `is_any`, to however many), unless the study's gravest warning already says so."""
    tally = tally_of(rule, cohort)
    sizes, could, is_favoured = tally.had, tally.both.diagonal(), tally.is_favoured | is_any
    scant = is_scant(sizes, could) & is_favoured & rule.edition.warns_of_luck
    return {
        int(code): f"Only {sizes[code]:,} of the {could[code]:,} "
        f"{'eligible ' * bool(could[code] < len(cohort))}patients had "
        f"{set_off(cohort.arms[code])}, and so few can do well by luck."
        for code in np.flatnonzero(scant)
        if not concerns.tells_of_luck(cohort.arms[code])
    }


class Cautions:
    """Sentences about each of the patients `covariates`, for whom `decisions` were made.

    `is_own` says that those followed a patient's own answer. The rest is still the study's.
    """

    def __init__(
        self,
        rule: FittedRule,
        cohort: Cohort,
        covariates: pd.DataFrame,
        decisions: Decisions,
        concerns: Concerns,
        is_own: bool = False,
    ) -> None:
        self._rule, self._found = rule, decisions
        self._arms = np.array([set_off(arm) for arm in cohort.arms], dtype=object)
        self._cohort, self._scant = cohort, scant_arms(rule, cohort, concerns, is_own)
        self._phrases, self._is_own = cohort.phrases, is_own
        self._values, self._blank = covariates.to_numpy(object), covariates.isna().to_numpy()
        self._is_cut_off = np.isin(decisions.expected.main, rule.expectation.limits)

    def refusal(self, row: int) -> str:
        """Why there is no recommendation; "" if there is one."""
        found = self._found
        possible = ~found.ruled_out & ~found.closed[row]
        is_open = possible & ~found.withheld[row]
        if found.arm[row] != NO_ARM:
            return ""
        if self._blank[row].all():
            return "Nothing is known about this patient: every value is blank."
        if found.too_blank[row]:
            wanted = [self._cohort.label(name) for name in self._blank_by_relevance(row)[:3]]
            return f"Too little is known about this patient. Fill in more, first {listed(wanted)}."
        if found.reached.unlike[row]:
            return "This patient is unlike anyone in the cohort. Check the values and their units."
        if found.closed[row].all():
            return "This patient is not eligible for any of the treatments."
        if not possible.any():
            return "Every treatment for which this patient is eligible is ruled out."
        if not is_open.any():
            return "The only treatment left is the scarce one, and none is available."
        if found.usual[row] != NO_ARM:
            return self._why_not_compared(row)
        return (
            f"Patients like this one almost never received {listed(list(self._arms[is_open]))}, "
            "and no other treatment is open."
        )

    def notes(self, row: int) -> list[str]:
        """Everything else, the weightiest first."""
        is_answered = self._found.arm[row] != NO_ARM
        choice = self._about_choice(row) if is_answered else self._about_limit(row)
        return choice + self._about_values(row)

    def about_figures(self, row: int) -> list[str]:
        """For a batch, whose columns hold the figures that a card withholds."""
        found = self._found
        is_withheld = self._rule.edition.closes_rare_arms and found.rare[row].any()
        if found.arm[row] == NO_ARM or not is_withheld:
            return []
        return [
            f"Do not choose by this row's figures for {self._any_of(found.rare[row])}, even if "
            "they look better: they are guesses from other kinds of patient."
        ]

    def _any_of(self, arms: Bools) -> str:
        return listed(list(self._arms[arms]), len(arms), joint="or")

    def _why_not_compared(self, row: int) -> str:
        found = self._found
        if (~found.closed[row] & ~found.rare[row]).sum() > 1 or not found.rare[row].any():
            return "The treatments of this study can hardly be compared."
        others = listed(list(self._arms[found.rare[row]]), joint="or")
        return (
            f"Patients like this one almost always had {self._arms[found.usual[row]]}, so the data "
            f"cannot compare it with {others}."
        )

    def _blank_by_relevance(self, row: int) -> list[str]:
        places = np.argsort(-self._rule.relevance, kind="stable")
        return [self._rule.encoder.codings[p].source for p in places if self._blank[row, p]]

    def _about_choice(self, row: int) -> list[str]:
        found, arms = self._found, self._arms
        arm, second, first = found.arm[row], found.runner_up[row], found.first_choice[row]
        rare = found.rare[row] & ~found.ruled_out
        notes = []
        if rare.any() and self._rule.edition.closes_rare_arms:
            notes.append(
                f"Patients like this one almost never received {self._any_of(rare)}, so the data "
                "cannot say how they would fare."
            )
        elif rare.any():
            weak = "this recommendation has" if rare[arm] else "those figures have"
            notes.append(
                f"Patients like this one almost never received {listed(list(arms[rare]))}, "
                f"so {weak} little support."
            )
        if found.ruled_out[first]:
            notes.append(f"{arms[first]} would have been first choice, but is ruled out.")
        elif not found.is_open[row, first] and not found.withheld[row, first]:
            notes.append(
                f"Going by other kinds of patient, the rule would have chosen {arms[first]}, but "
                "that may not hold for this one."
            )
        notes += self._about_limit(row)
        if arm in self._scant:
            notes.append(self._scant[arm])
        if (cut_off := self._is_cut_off[row] & found.is_open[row]).any():
            notes.append(
                f"Do not rely on the figure or the range for {self._any_of(cut_off)}: the model "
                "goes beyond almost any outcome in the cohort, and is cut off there."
            )
        if (other := found.overtaken_by[row]) != NO_ARM:
            notes.append(
                f"The curves cross: {arms[found.order[row, 0]]} does better over the whole period, "
                f"but {arms[other]} at its end."
            )
        if found.disagree[row]:
            notes.append(
                f"The two models disagree: the rule chooses {arms[arm]}, but the expected "
                f"outcome is better with {arms[second]}."
            )
        if (
            found.close_call[row]
            and found.expected.chance_best is None
            and not found.is_tempered[row]
        ):
            notes.append(
                f"Close call: for this patient, the data cannot tell whether {arms[arm]} or "
                f"{arms[second]} is better."
            )
        return notes

    def _about_limit(self, row: int) -> list[str]:
        """Why the scarce arm is not allocated to a patient who can be judged."""
        found, cap = self._found, self._found.cap
        if cap is None or cap.least_gain is None or not found.withheld[row, cap.arm]:
            return []
        if found.too_blank[row] or found.reached.unlike[row]:
            return []
        is_answered, gain = found.arm[row] != NO_ARM, found.gain[row]
        is_first = is_answered and found.first_choice[row] == cap.arm
        start = self._arms[cap.arm] + " would have been first choice, but" * bool(is_first)
        start += " is not allocated: "
        if cap.share == 0:
            return [f"{start}the limit leaves it for nobody."]
        start += f"only {100 * cap.share:g}% of patients can have it, and"
        if np.isinf(cap.least_gain):
            return [f"{start} more than that have no other treatment left."]
        if cap.least_gain <= 0 or not is_answered or found.rare[row, cap.arm]:
            return [f"{start} others come before this patient."]
        own = f"would gain {self._phrases.difference(gain)}" if gain > 0 else "would not gain"
        return [
            f"{start} it goes to those expected to gain more than "
            f"{self._phrases.difference(cap.least_gain)} over their next best treatment. This "
            f"patient {own}{', as the study weighs the outcomes' * self._is_own}."
        ]

    def _about_values(self, row: int) -> list[str]:
        cohort, codings, notes = self._cohort, self._rule.encoder.codings, []
        for place in np.flatnonzero(self._found.reached.outside[row]):
            coding = codings[place]
            value = as_shown(cohort, coding.source, self._values[row, place])
            if isinstance(coding, NumberCoding):
                low, high = map(plain, self._rule.reach.ranges[coding.source])
                whose = "the rule's" if cohort.is_stand_in else "the cohort's"
                cause = f"outside {whose} range of {low} to {high}"
            else:
                cause = "which almost nobody in the cohort shares"
            notes.append(f"{cohort.label(coding.source)} is {value}, {cause}.")
        if self._blank[row].any() and not (self._blank[row].all() or self._found.too_blank[row]):
            blank = list(compress(codings, self._blank[row]))
            if self._rule.encoder.guesser:
                names = listed([cohort.label(each.source) for each in blank])
                how = f"estimated from the patient's other values: {names}"
            else:
                fills = [
                    f"{cohort.label(c.source)} as {as_shown(cohort, c.source, c.fill)}"
                    for c in blank
                ]
                how = f"filled with the typical value: {listed(fills)}"
            wider = " The ranges are wider for it." * (self._found.blanks is not None)
            notes.append(f"Left blank, and {how}.{wider}")
        return notes
