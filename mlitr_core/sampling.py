"""Random splits that do not depend on the order of a table's rows."""

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.outcomes import Outcome, Survival


def canonical_order(x: Floats, arm: Ints, outcome: Outcome) -> Ints:
    """Rows sorted by covariates, then arm. The outcome only orders otherwise equal patients."""
    last = (
        [outcome.event_by_horizon, outcome.capped] if isinstance(outcome, Survival) else [outcome]
    )
    return np.lexsort([*last, arm, *x.T[::-1]])


def stratified_folds(order: Ints, arm: Ints, folds: int, rng: np.random.Generator) -> Ints:
    """(n,) fold numbers that spread every arm evenly, given the rows' `canonical_order`."""
    shuffled = order[rng.permutation(len(order))]
    # Arms take turns by first appearance, not by code, so renaming them changes no fold.
    first_seen = np.unique(arm[shuffled], return_index=True)[1]
    turn = first_seen[np.unique(arm[shuffled], return_inverse=True)[1]]
    fold = np.empty(len(order), dtype=np.int64)
    fold[shuffled[np.argsort(turn, kind="stable")]] = np.arange(len(order)) % folds
    return fold
