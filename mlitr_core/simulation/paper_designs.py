"""The simulation designs of Li, Zhou, Wu and Yan's paper and its supplement.

Two details follow the authors' code, not their text, because the published table needs them:
cohorts are balanced across arms, and the stratified Cox design applies `exp(-R)` twice in arms
2 to 4.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import product

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.stats import norm

from mlitr_core.arrays import Floats, Ints
from mlitr_core.outcomes import Survival
from mlitr_core.simulation.scenario import Rng, Scenario, received

_BETA = np.array(
    [[1, 2, 1, 1, 1, 1], [1, 1, 2, 1, 1, 1], [1, 1, 1, 4, 1, 1], [1, 1, -1, 1, 1, 5]]
).T
_SQUARED_BETA = 1 + np.eye(6)[:, [1, 2, 3, 5]]
_DOMINANT = np.tile(
    [[1, 2, 1, 5, 1, 2], [2, 3, 1, 2, 2, 2], [3, 1, 2, 1, 1, 4], [4, 1, 2, 1, 3, 1]], 2
).T * [1.5, 1.35, 1, 1]
_COX_HORIZON, _COX_LOSS_RATE, _COX_CAP = 12.1, 0.09, 20.0
_AFT_HORIZON, _AFT_LOSS_RATE = 11.7, 0.08


def paper_scenarios() -> dict[str, Scenario]:
    """Scenarios "1" to "9" of the supplement's table, then the variants of its figures."""
    families: dict[str, tuple[str, Callable[[bool, bool], Scenario]]] = {
        "misspecified": ("misspecified propensities", _misspecified),
        "aft": ("accelerated failure time", _accelerated_failure),
        "cox-printed": ("stratified Cox as printed", partial(_stratified_cox, power=1)),
        "n400": ("400 patients", lambda *shape: replace(_continuous(*shape), patients=400)),
        "k8": ("eight arms", partial(_continuous, k=8)),
        "p18": ("18 covariates", partial(_continuous, p=18)),
    }
    shapes = {
        "LN"[curved] + "SC"[hard]: (curved, hard)
        for hard, curved in product((False, True), repeat=2)
    }
    scenarios = {}
    for number, shape in enumerate(shapes.values(), start=1):
        scenarios[str(number)] = _continuous(*shape)
    for number, shape in enumerate(shapes.values(), start=5):
        scenarios[str(number)] = _named("stratified Cox", _stratified_cox(*shape, 2))
    scenarios["9"] = _dominant_arm()
    for (family, (words, build)), (code, shape) in product(families.items(), shapes.items()):
        scenarios[f"{family}-{code.lower()}"] = _named(words, build(*shape))
    return scenarios


def _named(words: str, scenario: Scenario) -> Scenario:
    return replace(scenario, label=f"{scenario.label}; {words}")


def _optimal(x: Floats, curved: bool, k: int) -> Ints:
    if curved:
        bend = 0.5 * (x[:, 1] - 0.5) ** 2
        bands = [x[:, 0] - bend > 0.7, x[:, 0] + bend <= 0.3, x[:, 0] + bend <= 0.55]
        arm, second_four = np.select(bands, [0, 3, 2], 1), x[:, 2] ** 2 <= x[:, 3]
    else:
        right, top = x[:, 0] > 0.5, x[:, 1] > 0.5
        arm, second_four = np.select([right & top, top, ~right], [0, 1, 2], 3), x[:, 2] <= 0.5
    return np.asarray(arm + 4 * second_four if k == 8 else arm)


def _signal(x: Floats, curved: bool, hard: bool, k: int = 4) -> Floats:
    """(n, k) the paper's R without its noise."""
    main = x[:, 0] ** 2 + np.exp(-x[:, 2] - x[:, 3]) if hard else x[:, 1]
    return np.asarray(main[:, None] + 2 * np.eye(k)[_optimal(x, curved, k)])


def _continuous(curved: bool, hard: bool, k: int = 4, p: int = 6) -> Scenario:
    def outcomes(rng: Rng, x: Floats, arm: Ints) -> Floats:
        return received(_signal(x, curved, hard, k), arm) + hard * rng.random(len(x))

    return Scenario(
        f"{'Curved' if curved else 'Straight'} boundaries, {'complex' if hard else 'simple'} "
        f"main effect ({'LN'[curved]}{'SC'[hard]})",
        patients=1000,
        n_arms=k,
        covariates=lambda rng, n: rng.random((n, p)),
        logits=lambda x: x @ np.tile(_BETA, (p // 6, k // 4)),
        means=lambda x: _signal(x, curved, hard, k) + hard * 0.5,
        outcomes=outcomes,
        optimal=lambda x: _optimal(x, curved, k),
        balanced=True,
    )


def _misspecified(curved: bool, hard: bool) -> Scenario:
    return replace(_continuous(curved, hard), logits=lambda x: (x @ _SQUARED_BETA) ** 2)


def _dominant_arm() -> Scenario:
    return Scenario(
        "One arm best for most, 12 covariates",
        patients=1000,
        n_arms=4,
        covariates=lambda rng, n: rng.random((n, 12)),
        logits=lambda x: x @ np.tile(_BETA, (2, 1)),
        means=lambda x: x @ _DOMINANT + 0.5,
        outcomes=lambda rng, x, arm: received(x @ _DOMINANT, arm) + rng.random(len(x)),
        balanced=True,
    )


def _censored(rng: Rng, time: Floats, loss_rate: float, horizon: float) -> Survival:
    loss = rng.exponential(1 / loss_rate, len(time))
    return Survival(np.minimum(time, loss), time <= loss, horizon)


def _accelerated_failure(curved: bool, hard: bool) -> Scenario:
    def means(x: Floats) -> Floats:
        signal = _signal(x, curved, hard)
        z = np.log(_AFT_HORIZON) - signal
        return np.asarray(np.exp(signal + 0.5) * norm.cdf(z - 1) + _AFT_HORIZON * norm.sf(z))

    def outcomes(rng: Rng, x: Floats, arm: Ints) -> Survival:
        time = np.exp(received(_signal(x, curved, hard), arm) + rng.normal(size=len(x)))
        return _censored(rng, time, _AFT_LOSS_RATE, _AFT_HORIZON)

    return replace(_continuous(curved, hard), kind="survival", means=means, outcomes=outcomes)


def _stratified_cox(curved: bool, hard: bool, power: int) -> Scenario:
    """Hazard `baseline(t) exp(-R)` in arm 1, and `baseline(t) exp(-power R)` in the others."""

    def protection(x: Floats) -> Floats:
        return _signal(x, curved, hard) * [1, power, power, power]

    def means(x: Floats) -> Floats:
        levels, areas = _restricted_means()
        by_arm = zip(protection(x).T, areas, strict=True)
        return np.column_stack([np.interp(own, levels, area) for own, area in by_arm])

    def outcomes(rng: Rng, x: Floats, arm: Ints) -> Survival:
        times, hazards = _cumulative_baselines()
        needed = rng.exponential(size=len(x)) * np.exp(received(protection(x), arm))
        by_arm = [needed] + [np.interp(needed, hazard, times) for hazard in hazards[1:]]
        return _censored(rng, received(np.column_stack(by_arm), arm), _COX_LOSS_RATE, _COX_HORIZON)

    return replace(_continuous(curved, hard), kind="survival", means=means, outcomes=outcomes)


@cache
def _cumulative_baselines() -> tuple[Floats, Floats]:
    t = np.linspace(0, _COX_CAP, 4001)
    baselines = [
        np.ones_like(t),
        np.select([t <= 0.3, t <= 8], [5, 2], 0.7),
        np.exp(np.select([t <= 0.25, t <= 0.75], [-0.3 * t, -0.075], 0.3 * (t - 1))),
        np.exp(np.where(t <= 1, 0.5 * t, -0.5 * (t - 2))) + 2,
    ]
    return t, cumulative_trapezoid(baselines, t, initial=0)


@cache
def _restricted_means() -> tuple[Floats, Floats]:
    """A table, per arm, of mean survival to the horizon against minus the log hazard ratio."""
    times, hazards = _cumulative_baselines()
    levels, within = np.linspace(0, 8, 401), times <= _COX_HORIZON + 1e-9
    curves = np.exp(-np.exp(-levels)[:, None] * hazards[:, None, within])
    return levels, np.trapezoid(curves, times[within])
