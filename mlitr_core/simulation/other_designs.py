"""Designs beyond the paper's: noisier, and of other shapes and kinds of outcome."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit

from mlitr_core.arrays import Floats, Ints
from mlitr_core.outcomes import Survival
from mlitr_core.simulation.scenario import Rng, Scenario, received

_PATIENTS = 600
_HORIZON = 5.0
_DENSE = 0.2 * np.random.default_rng(5).normal(size=(14, 3))
_Columns = Callable[..., tuple[Floats | float, ...]]


def other_scenarios() -> dict[str, Scenario]:
    """The designs by name. Their formulas take the covariates as `x[1]`, `x[2]` and so on."""
    smooth = _design(
        "Smooth effects, mixed covariates",
        lambda rng, n: np.hstack([rng.normal(size=(n, 5)), rng.integers(2, size=(n, 5))]),
        logits=lambda x: (0.6 * x[1], 0.6 * x[2] - 0.4 * x[6], 0.4 * x[3]),
        main=lambda x: x[1] + 0.5 * x[3] ** 2 + x[7],
        effects=lambda x: (0, 0.8 * x[2] + 0.6 * x[6] - 0.3, np.sin(1.5 * x[4])),
    )
    dense = _design(
        "Every covariate matters a little",
        _normal(14),
        logits=lambda x: (0.5 * x[1], 0.5 * x[2], 0.5 * x[3]),
        main=lambda x: 0.5 * (x[1] + x[2] + x[3] + x[4]),
        effects=lambda x: tuple(_DENSE.T @ x[1:]),
    )
    null = _ten_normal("One arm best for all", lambda x: (0, 0.5, 0))
    equal = _ten_normal("All arms equal", lambda x: (0, 0, 0))
    linear = _ten_normal("Straight effects", lambda x: (0, x[2], 0.8 * x[4] - 0.2))
    return {
        "smooth": smooth,
        "null": null,
        "ring": _design(
            "One arm best inside a ring",
            lambda rng, n: rng.uniform(-1, 1, (n, 12)),
            logits=lambda x: (x[1], x[3]),
            main=lambda x: 2 * x[3] + x[4],
            effects=lambda x: (0, 2 * (0.6 - x[1] ** 2 - x[2] ** 2)),
        ),
        "dense": dense,
        "equal": equal,
        "null-eight-arms": _design(
            "One of eight arms best for all",
            _normal(4),
            logits=lambda x: tuple(slope * x[1] for slope in np.linspace(-0.5, 0.5, 8)),
            main=lambda x: x[1] + np.abs(x[2]),
            effects=lambda x: (0, 0, 0, 0, 0, 0.1, 0.2, 0.3),
        ),
        "binary": _binary(linear),
        "null-binary": _binary(null),
        "censored": _censored(linear),
        "dense-censored": _censored(dense),
        "null-censored": _censored(null),
        "heavy-tails": replace(
            smooth,
            label="Smooth effects, heavy-tailed noise",
            outcomes=lambda rng, x, a: received(smooth.means(x), a) + rng.standard_t(2.5, len(x)),
        ),
        "skewed": _design(
            "Skewed laboratory values",
            lambda rng, n: np.exp(1.2 * rng.normal(size=(n, 8))),
            logits=lambda x: (0.4 * np.log(x[1]), 0.4 * np.log(x[2]), 0),
            main=lambda x: np.log(x[1]) - 0.5 * np.log(x[3]),
            effects=lambda x: (0, 0.7 * np.log(x[2]), np.where(x[4] > 1.5, 1.0, -0.5)),
        ),
        "interaction": _ten_normal(
            "Pure interactions", lambda x: (0, x[2] * x[4], 0.8 * np.sign(x[5] * x[6]))
        ),
        "oblique": _ten_normal(
            "Oblique steps",
            lambda x: (0, np.sign(x[2] + x[4] - x[5]), 1.2 * np.sign(x[4] + x[6] - 0.5)),
        ),
        "five-arms": _design(
            "Five arms",
            _normal(8),
            logits=lambda x: (0.5 * x[1], 0.5 * x[2], 0, -0.5 * x[1], 0.5 * x[3]),
            main=lambda x: x[1] + np.sin(2 * x[3]),
            effects=lambda x: (0.3, x[2], -x[2], np.abs(x[4]) - 0.5, np.where(x[5] > 0.5, 1, -0.5)),
        ),
    }


def _normal(p: int) -> Callable[[Rng, int], Floats]:
    return lambda rng, n: rng.normal(size=(n, p))


def _design(
    label: str,
    covariates: Callable[[Rng, int], Floats],
    logits: _Columns,
    main: Callable[..., Floats],
    effects: _Columns,
) -> Scenario:
    """A continuous outcome with standard normal noise."""

    def table(formula: _Columns, x: Floats) -> Floats:
        numbered = np.vstack([np.ones(len(x)), x.T])
        return np.column_stack([column * numbered[0] for column in formula(numbered)])

    def means(x: Floats) -> Floats:
        return table(lambda columns: (main(columns),), x) + table(effects, x)

    return Scenario(
        label,
        _PATIENTS,
        table(logits, covariates(np.random.default_rng(0), 1)).shape[1],
        covariates,
        lambda x: table(logits, x),
        means,
        lambda rng, x, arm: received(means(x), arm) + rng.normal(size=len(x)),
    )


def _ten_normal(label: str, effects: _Columns) -> Scenario:
    return _design(
        label,
        _normal(10),
        logits=lambda x: (0.6 * x[1], 0.6 * x[2], 0.4 * x[3]),
        main=lambda x: x[1] + np.abs(x[2]),
        effects=effects,
    )


def _binary(base: Scenario) -> Scenario:
    """The base design's mean, less one, as the log odds of a good outcome."""

    def means(x: Floats) -> Floats:
        return np.asarray(expit(base.means(x) - 1))

    def outcomes(rng: Rng, x: Floats, arm: Ints) -> Floats:
        return (rng.random(len(x)) < received(means(x), arm)).astype(float)

    label = f"{base.label}, binary outcome"
    return replace(base, label=label, kind="binary", means=means, outcomes=outcomes)


def _censored(base: Scenario) -> Scenario:
    """Exponential survival that lengthens with the base's mean. Loss depends on x1, x2 and arm."""

    def rates(x: Floats) -> Floats:
        return np.asarray(0.3 * np.exp(-0.6 * base.means(x)))

    def outcomes(rng: Rng, x: Floats, arm: Ints) -> Survival:
        time = rng.exponential(1 / received(rates(x), arm))
        loss = rng.exponential(8 * np.exp(0.5 * x[:, 0] - 0.3 * x[:, 1] - 0.3 * (arm == 1)))
        return Survival(np.minimum(time, loss), time <= loss, _HORIZON)

    return replace(
        base,
        label=f"{base.label}, censoring that depends on covariates",
        kind="survival",
        means=lambda x: -np.expm1(-_HORIZON * rates(x)) / rates(x),
        outcomes=outcomes,
    )
