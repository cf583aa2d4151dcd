"""True and learned decision regions, over two covariates with the others at their medians."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.learners.registry import METHODS, suitable
from mlitr_core.parallel import one_thread
from mlitr_core.simulation.trial import Trial, start_trial

_STEPS = 80


@dataclass(frozen=True, eq=False)
class Regions:
    """Arm codes on a grid: `true[row, column]` is the best arm at `(across[column], up[row])`."""

    names: tuple[str, str]
    across: Floats
    up: Floats
    true: Ints
    learned: dict[str, Ints]


def decision_regions(name: str, methods: Sequence[str], seed: int = 0) -> Regions:
    """The regions of the rules learned from a study's first draw."""
    with one_thread():
        trial = start_trial(name, seed)
        first, second = _deciding_covariates(trial)
        low, high = np.quantile(trial.test[:, [first, second]], [0.01, 0.99], axis=0)
        across, up = np.linspace(low, high, _STEPS).T
        grid = np.tile(np.median(trial.test, axis=0), (_STEPS**2, 1))
        grid[:, first], grid[:, second] = (axis.ravel() for axis in np.meshgrid(across, up))
        x, shape = trial.encode(grid), (_STEPS, _STEPS)
        learned = {
            method: METHODS[method].learn(trial.training).choose(x).reshape(shape)
            for method in suitable(tuple(methods), trial.scenario.is_timed)
        }
    true = trial.scenario.best_arm(grid).reshape(shape)
    return Regions((f"x{first + 1}", f"x{second + 1}"), across, up, true, learned)


def _deciding_covariates(trial: Trial) -> Ints:
    """The two covariates that most often change the best arm when shuffled, in their own order."""
    x = trial.test[:2000]
    best, changes = trial.scenario.best_arm(x), []
    for column in range(x.shape[1]):
        shuffled = x.copy()
        shuffled[:, column] = x[::-1, column]
        changes.append(-np.mean(trial.scenario.best_arm(shuffled) != best))
    return np.sort(np.argsort(changes, kind="stable")[:2])
