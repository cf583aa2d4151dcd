"""Whether a cohort's arms held similar patients, before and after matching."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from scipy.stats import norm

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.evaluation.settings import Settings
from mlitr_core.findings import ColumnName, Finding, finding
from mlitr_core.learners.eligibility import may_have
from mlitr_core.learners.options import Options
from mlitr_core.learners.training import train_on
from mlitr_core.matching.balance import (
    LARGE_DIFFERENCE,
    SMALL_DIFFERENCE,
    Balance,
    measure_balance,
)
from mlitr_core.matching.sets import Matches
from mlitr_core.parallel import one_thread
from mlitr_core.wording.grammar import listed

Matching: TypeAlias = Literal["cov", "gps", "adaptive"]

MATCHINGS: dict[Matching, str] = {
    "adaptive": "Adaptive matching",
    "cov": "Matched on covariates",
    "gps": "Matched on propensity",
}
CHANCE = 0.01  # how often a randomised trial may be called imbalanced


@dataclass(frozen=True, eq=False)
class Comparability:
    """Balance on c columns, called `names`, of the covariates `sources`, under one matching.

    Two arms are compared in the patients who may have both, of whom they hold `sizes`, (pairs, 2).
    A reader sees `titles` in place of `names`, and the `labels` of the covariates.
    """

    matching: Matching
    names: tuple[str, ...]
    sources: tuple[str, ...]
    titles: tuple[str, ...]
    labels: dict[str, str]
    matches: Matches
    before: Balance
    after: Balance
    sizes: Floats

    @property
    def differing(self) -> list[str]:
        """Covariates whose difference before matching is neither small nor chance, worst first."""
        smd, sizes = self.before.smd, self.sizes
        chance = norm.isf(CHANCE / (2 * smd.size)) * np.sqrt((1 / sizes).sum(axis=1, keepdims=True))
        return self.beyond(np.where(smd > chance, smd, 0), SMALL_DIFFERENCE)

    def beyond(self, smd: Floats, limit: float) -> list[str]:
        """The covariates on which some pair of arms differs by more than `limit`, worst first."""
        worst = smd.max(axis=0)
        return list(dict.fromkeys(self.sources[j] for j in np.argsort(-worst) if worst[j] > limit))

    @property
    def text(self) -> str:
        """The reading of the balance, in a sentence."""
        before = [self.labels[name] for name in self.differing]
        left = [self.labels[name] for name in self.beyond(self.after.smd, LARGE_DIFFERENCE)]
        if not self.beyond(self.before.smd, SMALL_DIFFERENCE):
            return "Patients were very similar across the arms, even before matching."
        if not before:
            return "The arms are about as alike as if treatment had been given at random."
        differed = f"Patients differed between the arms, most of all in {listed(before[:3])}"
        if left:
            return f"{differed}. After matching they still differ clearly in {listed(left, 3)}."
        if self.beyond(self.after.smd, SMALL_DIFFERENCE):
            return f"{differed}. Matching leaves only modest differences."
        return f"{differed}. Matching makes them comparable in the covariates."

    @property
    def findings(self) -> tuple[Finding, ...]:
        left = self.beyond(self.after.smd, LARGE_DIFFERENCE)
        if not left or not self.differing:
            return ()
        columns = (ColumnName(name, self.labels[name]) for name in left)
        largest = self.after.smd.max()
        return (finding("imbalance", columns=columns, largest=largest, limit=LARGE_DIFFERENCE),)


def matching_of(settings: Settings, adaptive: Matching = "adaptive") -> Matching:
    """The primary method's matching, or the default method's if it has none.

    `adaptive` stands in for an adaptive matching that is no longer made.
    """
    primary = settings.methods[0] if settings.methods else ""
    if primary.endswith("gps"):
        return "gps"
    return "cov" if primary.endswith("cov") else adaptive


def assess_balance(
    cohort: Cohort, matching: Matching = "cov", options: Options | None = None, seed: int = 0
) -> Comparability:
    """Match the whole cohort as the methods do, and measure balance before and after."""
    encoder, training = train_on(cohort, seed, options or Options(), every_row=True)
    with one_thread():
        matches = (
            training.adaptive_matches[1] if matching == "adaptive" else training.matches(matching)
        )
    if not matches.matched.any():
        raise InputError(
            "No patient has a match in every arm within the radius or caliper. Widen or clear it."
        )
    levels = encoder.every_level()
    x = levels.of(training.x)
    before = measure_balance(x, cohort.arm, len(cohort.arms))
    after = measure_balance(x, cohort.arm, len(cohort.arms), matches.weights)
    sizes = before.effective_size[before.pairs]
    for row, pair in enumerate(before.pairs):
        both = np.asarray(may_have(cohort)[:, pair].all(axis=1))
        held = np.array([np.sum(both & (cohort.arm == code)) for code in pair])
        if not both.all() and held.min() > 1 and (both & matches.matched).any():
            sizes[row] = held
            before = _with_pair(before, row, x, cohort, both.astype(float))
            after = _with_pair(after, row, x, cohort, matches.weights_for(both))
    titles = tuple(map(partial(_title, cohort), levels.names, levels.sources))
    labels = {name: cohort.label(name) for name in cohort.study.covariates}
    return Comparability(
        matching, levels.names, levels.sources, titles, labels, matches, before, after, sizes
    )


def _with_pair(balance: Balance, row: int, x: Floats, cohort: Cohort, weights: Floats) -> Balance:
    """The balance with one pair of arms measured afresh, under other `weights`, (n,)."""
    rows = np.isin(cohort.arm, pair := balance.pairs[row])
    own = measure_balance(x[rows], (cohort.arm[rows] == pair[1]).astype(np.int64), 2, weights[rows])
    here = np.arange(len(balance.pairs))[:, None] == row
    return replace(
        balance,
        smd=np.where(here, own.smd, balance.smd),
        variance_ratio=np.where(here, own.variance_ratio, balance.variance_ratio),
        ks=np.where(here, own.ks, balance.ks),
    )


def _title(cohort: Cohort, name: str, source: str) -> str:
    """An encoded column's name, which begins with that of its `source`, in labels."""
    label, rest, values = cohort.label(source), name.removeprefix(source), cohort.covariates[source]
    if rest.startswith(" = "):
        return f"{label} = {cohort.shown(source, rest.removeprefix(' = '))}"
    if not rest and values.nunique() == 2 and cohort.is_coded(source):
        return f"{label} = {cohort.shown(source, values.max())}"
    return label + rest
