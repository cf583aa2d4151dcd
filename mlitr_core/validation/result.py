"""What a test on another cohort found. It holds figures and sentences, and no patient's row."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose
from typing import Any, Literal

from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.cohort.cohort import Exclusion
from mlitr_core.display import Result
from mlitr_core.evaluation.as_json import values_json
from mlitr_core.evaluation.by_outcome import FurtherOutcome, Part
from mlitr_core.evaluation.calibration.findings import findings as calibration_findings
from mlitr_core.evaluation.calibration.measures import Calibration, calibration_json
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import BEST_SINGLE, treat_all
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.value_words import amount, rule_label
from mlitr_core.evaluation.values import Value
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.findings import Audience, Finding, findings_json, texts
from mlitr_core.impersonal import count_json
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.validation.shift import Shift
from mlitr_core.wording.grammar import arms_listed, listed

_EARLIER = "an earlier version of this rule"
_ON_A_CARD = {
    "better": "beat the best single treatment",
    "unclear": "showed no clear gain",
    "worse": "did worse than a single treatment",
    "no choice": "gave everyone the same treatment",
    "untested": "could not be compared with other choices",
}


@dataclass(frozen=True, eq=False)
class Validation(Result):
    """A frozen rule's values, verdict and calibration in the table called `name`.

    Attributes
    ----------
    basis, digest : the rule's `rule_basis`, and the digest of that table.
    arms, arm_patients : all k of the rule's arms, and how many had each.
    untested, restricted : the arms that too few had, and those that are closed to some.
    outcome : as it was judged: up to an earlier horizon than the rule's, if it `is_shortened`.
    patients : how many were tested on. The other rows are `excluded`.
    shared : how many were in the first cohort too.
    unadvised : how many of the `patients` are outside the rule's reach.
    values : the rule's comes first.
    covers : what was fairly tested. If that is not the rule, the verdict says why.
    parts, further : the values by each cause and further outcome that could be tested, and those
        outcomes as they were judged.
    read_as : how columns were matched, where their names did not say.
    gains : the rule's over giving everyone each arm that was tested.
    scant : the causes and further outcomes that under ten patients had, or escaped; "" is the main
        outcome.
    is_returned : it was made elsewhere, and its counts are rough, as `returned` says.
    is_removed : the user set it aside, and only that is still told.
    """

    name: str
    basis: str
    digest: str
    arms: tuple[str, ...]
    arm_patients: tuple[int, ...]
    untested: tuple[str, ...]
    restricted: tuple[str, ...]
    outcome: StudyOutcome
    is_shortened: bool
    patients: int
    excluded: tuple[Exclusion, ...]
    shared: int
    unadvised: int
    shift: tuple[Shift, ...]
    best_single: str
    values: tuple[Value, ...]
    verdict: Verdict
    covers: Literal["rule", "figures", "nothing"]
    calibration: Calibration | None
    parts: tuple[Part, ...]
    further: dict[str, FurtherOutcome]
    read_as: tuple[str, ...]
    findings: tuple[Finding, ...]
    gains: dict[str, Estimate]
    scant: tuple[str, ...]
    is_returned: bool = False
    is_removed: bool = False

    @property
    def key(self) -> str:
        """Which test this is: an analysis keeps one for each rule and table."""
        return f"{self.basis}-{self.digest}"

    def repeats(self, other: "Validation") -> bool:
        """Whether both are one test. A table that was sorted or saved anew has another digest, but
        gives the same figures."""
        if self.key == other.key:
            return True
        own, theirs = ([v.value for v in each.values] for each in (self, other))
        sizes = {(each.basis, each.patients, len(each.values)) for each in (self, other)}
        return len(sizes) == 1 and all(map(isclose, own, theirs))

    @property
    def origin(self) -> str:
        """Where and how it was made, if not here: "elsewhere, with the exported rule"."""
        is_export = any(each.code == "shared-not-sought" for each in self.findings)
        return ("elsewhere" + ", with the exported rule" * is_export) * self.is_returned

    @property
    def primary(self) -> str:
        """The rule's method."""
        return self.values[0].rule

    @property
    def settings(self) -> Settings:
        return Settings((self.primary,), repeats=1)

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings, Audience.COMMAND)

    @property
    def standing(self) -> Literal["better", "unclear", "worse", "no choice", "untested"]:
        """The verdict in a word."""
        low, high = self.verdict.low, self.verdict.high
        if low is None or high is None:
            return "no choice" if self.covers == "rule" else "untested"
        if self.verdict.finding == "individualise":
            return "unclear" if self.verdict.withheld else "better"
        return "worse" if (high < 0 if self.outcome.better == "higher" else low > 0) else "unclear"

    @property
    def fair_calibration(self) -> Calibration | None:
        """The calibration, unless it is of the rule's own patients or of misread ones."""
        return None if self.covers == "nothing" else self.calibration

    @property
    def figures_failed(self) -> bool:
        """Whether the card's figures, or its gains, were clearly wrong there."""
        calibration = self.fair_calibration
        return calibration is not None and calibration_findings(calibration, self.outcome).is_wrong

    @property
    def is_bad_news(self) -> bool:
        return self.standing == "worse" or self.figures_failed

    def label(self, rule: str) -> str:
        """The readable name of one of the rules that have a value."""
        if rule == BEST_SINGLE:
            return f"First cohort's best: {self.label(treat_all(self.best_single))}"
        return "The rule" if rule == self.primary else rule_label(rule, self.restricted)

    def to_json(self) -> dict[str, Any]:
        """The result as `mlitr validate --json` prints it."""
        labels = self.label if self.restricted else None
        return {
            "patients": self.patients,
            "arms": dict(zip(self.arms, map(count_json, self.arm_patients), strict=True)),
            "excluded": [{"reason": e.reason, "count": count_json(e.count)} for e in self.excluded],
            "untested": list(self.untested),
            "shared": count_json(self.shared),
            "outside_reach": count_json(self.unadvised),
            "best_single": self.best_single,
            "horizon": self.outcome.horizon,
            **values_json(self.values, self.verdict, self.arms, self.primary, labels, self.parts),
            **calibration_json(self.calibration),
            "shift": [{"covariate": each.covariate, "smd": each.smd} for each in self.shift],
            **findings_json(self.findings),
        }


def rule_basis(basis: str, rule: FittedRule) -> str:
    """A digest of an analysis's `basis` and its rule: a validation holds while it is the same."""
    cap = rule.cap and (rule.cap.arm, float(rule.cap.share))
    digest = hashlib.sha256(repr((basis, rule.method, cap)).encode())
    digest.update(rule.choices.astype("<i8").tobytes() + rule.merit.astype("<f8").tobytes())
    return digest.hexdigest()


def card_line(validations: Sequence[Validation]) -> str:
    """One sentence on every fair test of the rule, good or bad; "" if there was none."""
    fair = [each for each in validations if each.covers != "nothing"]
    if not fair:
        return ""
    sizes = listed([f"{each.patients:,}" for each in fair], len(fair))
    where = f"{sizes} patients of another cohort"
    if len(fair) > 1:  # they may share patients, so they are not added up
        where = f"{len(fair)} other tables, of {sizes} patients"
    if origins := [each.origin for each in fair if each.is_returned]:
        some = f"{len(origins)} of them " * (len(origins) < len(fair))
        where += f" ({some}{min(origins, key=len)})"
    if untested := [arm for arm in fair[0].untested if all(arm in each.untested for each in fair)]:
        where += f", without {arms_listed(untested)}"
    if short := [each.outcome for each in fair if each.is_shortened]:
        longest = max(outcome.horizon or 0 for outcome in short)
        where += f", for only the first {amount(longest, short[0].unweighed)}"
        where += " or less" * (len(short) > 1) + f" in {len(short)}" * (len(short) < len(fair))
    return f"Tested on {where}, the rule {_found(fair)}."


def earlier_line(earlier: Sequence[Validation]) -> str:
    """One sentence on the tests of earlier rules; "" if there were none."""
    if not earlier:
        return ""
    count = len(earlier)
    where = "a test on another cohort" if count == 1 else f"{count} tests on other cohorts"
    return f"In {where}, {_EARLIER} {_found(earlier)}."


def earlier_account(earlier: Validation, every: Sequence[Validation]) -> str:
    """What one test of an earlier rule found. It is among `every` test of the analysis."""
    text = (
        f"On {earlier.patients:,} patients of {earlier.name}, {_EARLIER} {_found([earlier])}. "
        f"The verdict was: “{earlier.verdict.on_rule}”"
    )
    if [each for each in every if each.digest == earlier.digest][-1].key != earlier.key:
        text += " Another version was then tried on the same table, which flatters its verdict."
    return text


def removed_line(removed: Sequence[Validation], basis: str) -> str:
    """What the tests that were set aside had found. `basis` is that of the rule in use."""
    return " ".join(
        f"A test on {each.name} was removed after its result was seen: "
        f"{'the rule' if each.basis == basis else _EARLIER} {_found([each])}."
        for each in removed
    )


def _found(fair: Sequence[Validation]) -> str:
    """What a rule did in these tests, as the end of a sentence."""
    standings = [each.standing for each in fair]
    counts = {words: standings.count(key) for key, words in _ON_A_CARD.items() if key in standings}
    if failed := sum(each.figures_failed for each in fair):
        counts["its figures did not all come true"] = failed
    return "; ".join(words + f" in {count}" * (len(fair) > 1) for words, count in counts.items())
