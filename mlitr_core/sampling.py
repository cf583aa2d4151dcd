"""Random splits that do not depend on the order of a table's rows, and keep a patient's together.

`patient`, (n,), has equal numbers for the rows of one patient. It is None if each has one row.
"""

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.observed import Competing, Outcome, Survival


def canonical_order(x: Floats, arm: Ints, outcome: Outcome) -> Ints:
    """Rows sorted by covariates, then arm. The outcome only orders otherwise equal patients."""
    last = (
        [outcome.event_by_horizon, outcome.capped] if isinstance(outcome, Survival) else [outcome]
    )
    cause = [outcome.cause] if isinstance(outcome, Competing) else []
    return np.lexsort([*cause, *last, arm, *x.T[::-1]])


def stratified_folds(
    order: Ints, arm: Ints, folds: int, rng: np.random.Generator, patient: Ints | None = None
) -> Ints:
    """(n,) fold numbers that spread every arm evenly, given the rows' `canonical_order`."""
    if patient is not None:
        firsts = order[np.sort(np.unique(patient[order], return_index=True)[1])]
        of_patient = np.empty(patient.max() + 1, dtype=np.int64)
        turns = np.arange(len(firsts))
        of_patient[patient[firsts]] = stratified_folds(turns, arm[firsts], folds, rng)
        return of_patient[patient]
    shuffled = order[rng.permutation(len(order))]
    # Arms take turns by first appearance, not by code, so renaming them changes no fold.
    first_seen = np.unique(arm[shuffled], return_index=True)[1]
    turn = first_seen[np.unique(arm[shuffled], return_inverse=True)[1]]
    fold = np.empty(len(order), dtype=np.int64)
    fold[shuffled[np.argsort(turn, kind="stable")]] = np.arange(len(order)) % folds
    return fold


def one_row_each(order: Ints, patient: Ints, rng: np.random.Generator) -> Ints:
    """A row of each patient, drawn at random. They keep their `canonical_order`."""
    shuffled = rng.permutation(len(order))
    return order[np.sort(shuffled[np.unique(patient[order][shuffled], return_index=True)[1]])]


def row_shares(patient: Ints | None, rows: int) -> Floats:
    """(n,) the share of its patient that each row is, so that every patient counts once."""
    return np.ones(rows) if patient is None else 1 / np.bincount(patient)[patient]


def patient_means(values: Floats, patient: Ints | None) -> Floats:
    """(patients,) each patient's mean of `values`, (n,)."""
    if patient is None:
        return values
    sizes = np.bincount(patient)
    return np.asarray(np.bincount(patient, values)[sizes > 0] / sizes[sizes > 0])
