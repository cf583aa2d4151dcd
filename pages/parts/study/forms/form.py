"""The widgets that make up a study. They start from the keys of a saved study or of a guess."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mlitr_core.guess.covariates import reasons_listed
from mlitr_core.study.amendments import Keys
from mlitr_core.study.outcome_keys import listed, outcome_columns
from mlitr_core.wording.grammar import counted, quoted
from pages.frame.markdown import literal
from pages.parts.study.bound import entry, tick, type_number
from pages.parts.study.forms.arms_form import ArmsForm
from pages.parts.study.forms.blanks_form import BlanksForm
from pages.parts.study.forms.fields import Fields
from pages.parts.study.forms.further_form import FurtherForm
from pages.parts.study.forms.outcome_form import OutcomeForm
from pages.parts.study.forms.worth import worth_of
from pages.parts.study.refinements import Refinements

_MISSING = {
    "impute": "Estimate it from the rest (multiple imputation)",
    "fill": "Use a typical value, and mark it",
    "complete-cases": "Leave the patient out",
}
_SUITS = {
    "impute": "Right where the doctor knew the value, but the table lacks it.",
    "fill": "Right where blanks are few, or the doctor did not know the value either.",
    "complete-cases": "The results are then about patients whose records are complete.",
}
COUNT = "Number of patients in each row"


class StudyForm(Fields):
    def draw(
        self, side: DeltaGenerator, refinements: Refinements, left_out: dict[str, str]
    ) -> Keys:
        """Draw the treatment and outcome in `side`, and the covariates here. Returns the
        study's keys; a choice not yet made is None. `left_out` has the guess's reasons against
        other covariates."""
        with side.container(border=True):
            include = refinements.study_keys()["include"]
            arms_form = ArmsForm(**vars(self))
            keys, arms = arms_form.draw(include)
        self._follow(refinements.follow(keys["arms"], arms))
        with side.container(border=True):
            arm = arms_form.rows(keys, arms)
            keys["outcome"] = OutcomeForm(**vars(self)).draw(arms, arm)
            keys["also"] = FurtherForm(**vars(self)).draw(keys["outcome"], arm)
        keys["worth"] = worth_of(self.questions)
        self.begun.extend(
            f"the worth of {quoted([q.name])}" for q in self.questions if q.answer.fault
        )
        with st.container(border=True):
            keys |= self._covariates(keys, arms, left_out)
        return keys | refinements.study_keys()

    def _follow(self, renamed: dict[str, str]) -> None:
        """Carry the fields that name an arm over to its new name."""
        fields = self.picked
        waiting = fields.get("waiting_arm", self.seed["outcome"].get("waiting_arm", ""))
        fields["waiting_arm"] = renamed.get(waiting, waiting)
        shares = fields.setdefault("probabilities", dict(self.seed.get("probabilities", {})))
        shares |= {new: shares.pop(old) for old, new in renamed.items() if old in shares}

    def _covariates(self, keys: Keys, arms: list[str], left_out: dict[str, str]) -> Keys:
        usable = self._named("number", "category", "empty")
        chosen = self._several(
            "Covariates: only what was known before treatment",
            "covariates",
            usable,
            help="Include whatever guided the choice of treatment or bears on the outcome. Leave "
            "out anything measured later: it makes a treatment look better or worse than it is.",
        )
        roles = {*listed(keys["treatment"]), *outcome_columns(keys)}
        if unused := {n: why for n, why in left_out.items() if n not in {*chosen, *roles}}:
            with st.expander(f"{counted(len(unused), 'column')} left out of the guess, and why"):
                st.markdown("\n".join(f"- {literal(line)}" for line in reasons_listed(unused)))
        with st.expander("More settings"):
            numbers = self._named("number")
            count = self._pick(
                COUNT,
                self.seed.get("count"),
                [name for name in numbers if name not in self.words.derived],
                blank="One patient in each row",
                tip="For a table that has one row for all the patients who are alike.",
            )
            roles |= {count} if count else set()
            identifier = None
            if not count:
                every = self.columns.table.columns
                identifier = self._pick("Patient ID", self.seed.get("id"), every, blank="None")
            centre = self._pick(
                "Centre",
                self.seed.get("centre"),
                [name for name in usable if name not in roles | {identifier}],
                blank="None",
                tip="The hospital or site, if there are several. A rule can then be tested in "
                "each, having been learned in the others.",
            )
            codes = self._several("Numbers that are codes for categories", "categorical", numbers)
            log = self._several("Numbers to take the logarithm of", "log", numbers)
            notes = st.container()
            missing = self._radio(
                "Where a covariate is not known", _MISSING, self.seed.get("missing") or "fill"
            )
            st.caption(_SUITS[missing])
            answers = BlanksForm(**vars(self)).draw()
            more = self._assignment(arms)
        covariates = [name for name in chosen if name not in roles | {identifier}]
        if spoken_for := [name for name in chosen if name not in covariates]:
            st.caption(
                literal(f"Not used as covariates, having another role: {', '.join(spoken_for)}.")
            )
        coded = [name for name in codes if name in covariates]
        logged = [name for name in log if name in covariates and name not in codes]
        if idle := [name for name in dict.fromkeys([*codes, *log]) if name not in covariates]:
            notes.caption(literal(f"No effect, not being covariates: {', '.join(idle)}."))
        if both := [name for name in log if name in coded]:
            notes.caption(literal(f"No logarithm is taken of a code: {', '.join(both)}."))
        return more | {
            "id": identifier or "",
            "centre": centre if centre not in roles | {identifier} else None,
            "covariates": covariates or None,
            "categorical": coded,
            "log": logged,
            "missing": missing,
            "count": count,
            "blank_means": answers,
        }

    def _assignment(self, arms: list[str]) -> Keys:
        keys: Keys = {}
        shares = self.picked["probabilities"]
        label = "Treatment was randomised, with known probabilities"
        if arms and tick(label, self._place("probabilities" in self.seed, "randomised")):
            keys["probabilities"] = {}
            for arm in arms:
                even = round(1 / len(arms), 4)
                place = entry(f"{self.scope}-{len(arms)}", shares, arm, even)
                label = literal(f"Probability of {arm}")
                type_number(label, place)
                keys["probabilities"][arm] = place.value
            if None in keys["probabilities"].values():
                keys["probabilities"] = None
        if floor := self.seed.get("min_propensity"):
            label = f"Keep only patients with at least a {100 * floor:g}% chance of every arm"
            if tick(label, self._place(True, "restricted")):
                keys["min_propensity"] = floor
        return keys
