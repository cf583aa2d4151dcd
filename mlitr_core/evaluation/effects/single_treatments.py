"""The single treatments set against each other: which leads, and how surely."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.effects.risks import by_risk
from mlitr_core.evaluation.estimates import Estimate, is_clear
from mlitr_core.evaluation.extrapolation import doubts
from mlitr_core.evaluation.folds import treat_all
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.value_words import difference
from mlitr_core.evaluation.values import Value, paired
from mlitr_core.models.joint import MEAN, RISK
from mlitr_core.wording.grammar import listed, set_off


@dataclass(frozen=True, eq=False)
class Pair:
    """The value of giving everyone `arm` less that of giving them `over`, which did no better.

    It is in the outcome's own unit and sign. The paper's protocol has no `interval`.
    `risk` and `ratio` are of the chance of the main outcome's event, by any horizon.
    """

    arm: str
    over: str
    gain: float
    interval: Estimate | None
    risk: Estimate | None = None
    ratio: Estimate | None = None

    def to_json(self) -> dict[str, object]:
        ends = {end: getattr(self.interval, end, None) for end in ("low", "high")}
        risks = {"risk_difference": self.risk, "risk_ratio": self.ratio}
        ends |= {k: {"value": e.value, "low": e.low, "high": e.high} for k, e in risks.items() if e}
        return {"rule": treat_all(self.arm), "over": treat_all(self.over), "gain": self.gain} | ends


@dataclass(frozen=True, eq=False)
class Singles:
    """Every pair, the leader's first. Its `text` `comes_first` in a verdict if the leader is
    clearly ahead of them all, and the rule has no finding to put before that."""

    pairs: tuple[Pair, ...]
    comes_first: bool
    text: str

    @property
    def leader(self) -> str:
        return self.pairs[0].arm


def single_pairs(
    cohort: Cohort, stack: FoldStack, values: Sequence[Value], doubt: Floats | None = None
) -> tuple[Pair, ...]:
    """Every pair of the arms that have a value, the leader's first."""
    by_rule = {value.rule: value for value in values}
    own = {arm: by_rule[treat_all(arm)] for arm in cohort.arms if treat_all(arm) in by_rule}
    ranked = sorted(own, key=lambda arm: -cohort.sign * own[arm].value)
    pairs = []
    for arm, over in combinations(ranked, 2):
        found = (
            None
            if own[arm].low is None
            else paired(cohort, stack, own[arm].rule, own[over].rule, doubt)
        )
        pairs.append(Pair(arm, over, own[arm].value - own[over].value, found))
    return tuple(pairs)


def rank_singles(
    cohort: Cohort, stack: FoldStack, values: Sequence[Value], may_come_first: bool
) -> Singles | None:
    """None if under two arms have a value."""
    doubt = doubts(cohort)

    def with_risks(pair: Pair) -> Pair:
        risk, ratio = by_risk(cohort, stack, treat_all(pair.arm), treat_all(pair.over), doubt[RISK])
        return replace(pair, risk=risk, ratio=ratio)

    if not (pairs := tuple(map(with_risks, single_pairs(cohort, stack, values, doubt[MEAN])))):
        return None
    leads = [pair for pair in pairs if pair.arm == pairs[0].arm]
    beaten = [p.over for p in leads if p.interval and is_clear(p.interval, cohort.sign)]
    comes_first = may_come_first and len(beaten) == len(leads)
    return Singles(pairs, comes_first, _text(cohort, stack, leads, beaten))


def _text(cohort: Cohort, stack: FoldStack, leads: list[Pair], beaten: list[str]) -> str:
    """Under eligibility a difference is between whole policies, and may come from the treatment
    that stands in. So the policies are named, and not the arms."""
    is_plain = stack.eligible.all()
    unsure = [pair for pair in leads if pair.over not in beaten]

    def name(arm: str) -> str:
        return set_off(arm if is_plain else stack.label(treat_all(arm)))

    def size(pair: Pair, against: bool = True) -> str:
        is_first = pair is (unsure or leads)[0]
        found = difference(pair.interval or pair.gain, cohort.shown_outcome, is_first)
        return found + f" against {name(pair.over)}" * against

    leader, ahead = name(leads[0].arm), list(map(name, beaten))
    if not unsure:
        rest = f" It is also clearly ahead of {listed(ahead[2:])}." * (len(ahead) > 2)
        best = "single treatment" if is_plain else "one-treatment policy"
        return f"{leader} is the best {best}: {', and '.join(map(size, leads[:2]))}.{rest}"
    start = f"Among {'single treatments' if is_plain else 'one-treatment policies'}, {leader} leads"
    if unsure[0].interval is None:
        return f"{start}, with no interval to judge by: {size(unsure[0])}."
    rivals = listed([name(pair.over) for pair in unsure], joint="or")
    rest = f" It is clearly ahead of {listed(ahead)}." * bool(ahead)
    return f"{start}, but not clearly over {rivals}: {size(unsure[0], len(unsure) > 1)}.{rest}"
