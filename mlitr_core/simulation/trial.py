"""One draw of one scenario: fit the methods, and judge them against the truth."""

import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.learners.registry import METHODS, suitable
from mlitr_core.learners.training import Training
from mlitr_core.parallel import one_thread
from mlitr_core.simulation.catalogue import covariate_frame, find_scenario
from mlitr_core.simulation.scenario import Rng, Scenario, received

TEST_PATIENTS = 20_000


@dataclass(frozen=True, eq=False)
class Trial:
    """A training cohort, and test patients from the population in raw covariates, (m, p)."""

    scenario: Scenario
    encoder: Encoder
    training: Training
    test: Floats

    def encode(self, x: Floats) -> Floats:
        """Raw covariates as the methods take them."""
        return self.encoder.transform(covariate_frame(x))

    def judge(self, chosen: Ints) -> dict[str, float]:
        """The true value, regret and misclassification of arms chosen for the test patients."""
        means = self.scenario.means(self.test)
        value = float(received(means, chosen).mean())
        return {
            "value": value,
            "regret": float(means.max(axis=1).mean()) - value,
            "misclassification": float(np.mean(chosen != self.scenario.best_arm(self.test))),
        }


def draw_generator(name: str, seed: int, draw: int) -> Rng:
    """The random numbers of one draw, which no other scenario, seed or draw shares."""
    return np.random.default_rng([zlib.crc32(name.encode()), seed, draw])


def start_trial(name: str, seed: int = 0, draw: int = 0, patients: int | None = None) -> Trial:
    """Draw the cohorts. They do not depend on which methods will be run."""
    scenario, rng = find_scenario(name), draw_generator(name, seed, draw)
    cohort = scenario.draw(rng, patients)
    frame = covariate_frame(cohort.x)
    encoder = Encoder.fit(frame)
    x, method_seed = encoder.transform(frame), int(rng.integers(2**31))
    training = Training(
        x, cohort.arm, scenario.n_arms, cohort.outcome, seed=method_seed, encoder=encoder
    )
    return Trial(scenario, encoder, training, scenario.covariates(rng, TEST_PATIENTS))


def run_trial(name: str, methods: Sequence[str], seed: int, draw: int) -> list[dict[str, object]]:
    """A row per method that suits the scenario. A shared model is timed with its first user."""
    rows: list[dict[str, object]] = []
    with one_thread():
        trial = start_trial(name, seed, draw)
        x = trial.encode(trial.test)
        for method in suitable(tuple(methods), trial.scenario.is_timed):
            started = time.thread_time()
            policy = METHODS[method].learn(trial.training)
            seconds = time.thread_time() - started
            key = {"scenario": name, "method": method, "seed": seed, "draw": draw}
            rows.append({**key, **trial.judge(policy.choose(x)), "seconds": seconds})
    return rows
