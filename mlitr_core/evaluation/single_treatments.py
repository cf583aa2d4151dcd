"""The single treatments set against each other: which leads, and how surely."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from mlitr_core.evaluation.estimates import Estimate, is_clear
from mlitr_core.evaluation.folds import treat_all
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.value_words import difference
from mlitr_core.evaluation.values import Value, paired
from mlitr_core.reading.text import listed
from mlitr_core.study.cohort import Cohort


@dataclass(frozen=True, eq=False)
class Pair:
    """The value of giving everyone `arm` less that of giving them `over`, which did no better.

    It is in the outcome's own unit and sign. The paper's protocol has no `interval`.
    """

    arm: str
    over: str
    gain: float
    interval: Estimate | None

    def to_json(self) -> dict[str, object]:
        ends = {end: getattr(self.interval, end, None) for end in ("low", "high")}
        return {"rule": treat_all(self.arm), "over": treat_all(self.over), "gain": self.gain} | ends


@dataclass(frozen=True, eq=False)
class Singles:
    """Every pair, the leader's first. It `is_clear` if the leader is clearly ahead of them all."""

    pairs: tuple[Pair, ...]
    is_clear: bool
    text: str

    @property
    def leader(self) -> str:
        return self.pairs[0].arm


def rank_singles(cohort: Cohort, stack: FoldStack, values: Sequence[Value]) -> Singles | None:
    """None if under two arms have a value."""
    by_rule = {value.rule: value for value in values}
    own = {arm: by_rule[treat_all(arm)] for arm in cohort.arms if treat_all(arm) in by_rule}
    ranked = sorted(own, key=lambda arm: -cohort.sign * own[arm].value)
    pairs = []
    for arm, over in combinations(ranked, 2):
        found = (
            None if own[arm].low is None else paired(cohort, stack, own[arm].rule, own[over].rule)
        )
        pairs.append(Pair(arm, over, own[arm].value - own[over].value, found))
    if not pairs:
        return None
    leads = pairs[: len(ranked) - 1]
    beaten = [p.over for p in leads if p.interval and is_clear(p.interval, cohort.sign)]
    return Singles(tuple(pairs), len(beaten) == len(leads), _text(cohort, stack, leads, beaten))


def _text(cohort: Cohort, stack: FoldStack, leads: list[Pair], beaten: list[str]) -> str:
    def size(pair: Pair) -> str:
        return difference(pair.interval or pair.gain, cohort.study.outcome)

    leader, unsure = leads[0].arm, [pair for pair in leads if pair.over not in beaten]
    if not stack.eligible[:, cohort.arms.index(leader)].all():
        leader += " (for those who may have it)"
    if not unsure:
        sizes = [f"{size(pair)} than with {pair.over}" for pair in leads[:2]]
        rest = f" It is also clearly ahead of {listed(beaten[2:])}." * (len(beaten) > 2)
        return f"{leader} is the best single treatment: {', and '.join(sizes)}.{rest}"
    start, closest = f"Among single treatments, {leader} leads", unsure[0]
    if closest.interval is None:
        return f"{start}, with no interval to judge by: {size(closest)} than with {closest.over}."
    rivals = listed([pair.over for pair in unsure], joint="or")
    than = f" than with {closest.over}" * (len(unsure) > 1)
    ahead = f" It is clearly ahead of {listed(beaten)}." * bool(beaten)
    return f"{start}, but not clearly over {rivals}: {size(closest)}{than}.{ahead}"
