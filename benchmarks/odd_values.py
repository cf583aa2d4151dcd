"""How often codes and mixed units are found in a column, and how often a sound one is doubted.

With --tables, every numeric column of those files is judged instead.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.arrays import Floats
from mlitr_core.meanings.anomalies import judge_numbers
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.simulation.trial import draw_generator
from mlitr_core.study.source import read_table

DRAWS = 200
SIZES = (60, 300, 2000, 40_000)
Draw = Callable[[np.random.Generator, int], Floats]


def afp(rng: np.random.Generator, n: int) -> Floats:
    """Two in five tumours make none."""
    logs = np.where(rng.random(n) < 0.4, rng.normal(1.5, 0.6, n), rng.normal(6, 2.5, n))
    return np.exp(logs).round(1)


SOUND: dict[str, Draw] = {
    "age, up to 105": lambda rng, n: rng.normal(72, 11, n).clip(18, 105).round(),
    "platelets": lambda rng, n: rng.lognormal(5.3, 0.35, n).round(),
    "albumin": lambda rng, n: rng.normal(3.9, 0.5, n).round(1),
    "score": lambda rng, n: rng.normal(50, 12, n).clip(0, 100).round(),
    "size": lambda rng, n: np.ceil(rng.lognormal(3.6, 0.6, n)),
    "size, rounded to 5": lambda rng, n: 5 * np.ceil(rng.lognormal(3.6, 0.6, n) / 5),
    "log-normal, SD 1": lambda rng, n: rng.lognormal(3, 1, n).round(1),
    "log-normal, SD 2.5": lambda rng, n: rng.lognormal(4, 2.5, n).round(),
    "AFP": afp,
    "AFP, capped at 1,210": lambda rng, n: afp(rng, n).clip(2, 1210),
    "AFP, capped at 9,999": lambda rng, n: afp(rng, n).clip(2, 9999),
    "Pareto, index 1": lambda rng, n: (10 * (1 + rng.pareto(1, n))).round(),
    "log-t, 3 df": lambda rng, n: np.exp(3.4 + 0.4 * rng.standard_t(3, n)).round(),
    "mostly below detection": lambda rng, n: np.where(
        rng.random(n) < 0.6, 20, rng.lognormal(10, 2, n).round()
    ),
    "zero-inflated": lambda rng, n: (rng.random(n) < 0.3) * rng.lognormal(5, 1.2, n).round(),
    "count, Poisson": lambda rng, n: rng.poisson(1.5, n).astype(float),
    "count, overdispersed": lambda rng, n: rng.negative_binomial(0.5, 0.3, n).astype(float),
    "grade, 0 to 4": lambda rng, n: rng.choice(5, n, p=[0.35, 0.35, 0.2, 0.07, 0.03]) * 1.0,
    "scale, 0 to 10": lambda rng, n: rng.integers(0, 11, n).astype(float),
    "saturation": lambda rng, n: 100 - rng.gamma(2, 1.7, n).round(),
    "signed": lambda rng, n: rng.normal(6, 5, n).round(),
    "days": lambda rng, n: np.ceil(rng.exponential(600, n)),
}
FAULTS: dict[str, tuple[str, float, tuple[float, ...] | float]] = {
    "999 in one age": ("age, up to 105", 0, (999,)),
    "-9 in one albumin": ("albumin", 0, (-9,)),
    "9 in one grade": ("grade, 0 to 4", 0, (9,)),
    "9 in 5% of grades": ("grade, 0 to 4", 0.05, (9,)),
    "97 and 98 in 5% of a scale": ("scale, 0 to 10", 0.05, (97, 98)),
    "-1 in 5% of a scale": ("scale, 0 to 10", 0.05, (-1,)),
    "989 to 999 in 10% of sizes": ("size", 0.1, tuple(range(989, 1000))),
    "9999 in 10% of AFP": ("AFP", 0.1, (9999,)),
    "one score times 10": ("score", 0, 10),
    "one score times 100": ("score", 0, 100),
    "one albumin times 10": ("albumin", 0, 10),
    "10% of albumin times 10": ("albumin", 0.1, 10),
    "10% of albumin over 10": ("albumin", 0.1, 0.1),
    "10% of platelets times 1,000": ("platelets", 0.1, 1000),
    "one platelet count over 1,000": ("platelets", 0, 0.001),
    "10% of sizes over 10": ("size", 0.1, 0.1),
    "10% of log-normal, SD 1, times 1,000": ("log-normal, SD 1", 0.1, 1000),
}
"""A sound column, the share of it that is changed (at least one row), and codes or a factor."""


def measure(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """A fault counts as found if most of its rows are named, and no other row is."""
    rng, rows = draw_generator(design, seed, draw), []
    source, share, change = FAULTS.get(design, (design, 0, ()))
    for size in SIZES:
        values = SOUND[source](rng, size)
        changed = np.arange(size) < (max(1, share * size) if change else 0)
        if isinstance(change, tuple):
            values[changed] = rng.choice(change, changed.sum())
        else:
            values[changed] *= change
        named = judge_numbers(values).holds(values)
        if change:
            is_code = np.isin(values, change) & isinstance(change, tuple)
            hit = named[changed].mean() > 0.5 and not (named & ~changed & ~is_code).any()
        rows.append({"rows": size, "named": 100.0 * (hit if change else named.any())})
    return rows


def judge_tables(paths: list[str]) -> None:
    judged = 0
    for path in paths:
        try:
            table = read_table(path)
        except AmbiguityError as question:
            table = read_table(path, options=ReadOptions(sheet=next(iter(question.choices))))
        for column in Columns(table).all():
            if column.kind == "number":
                judged += 1
                values = column.numbers(ask=False)
                found = judge_numbers(values, column.name, table.labels.get(column.name, {}))
                if count := found.holds(values).sum():
                    print(f"{table.name}, {column.name}: {count} rows, {found}")
    print(f"{judged} numeric columns")


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--tables", nargs="+")
    flags = parser.parse_args()
    if flags.tables:
        judge_tables(flags.tables)
        return
    rows = run_draws("odd-values", measure, dict.fromkeys([*SOUND, *FAULTS], DRAWS), flags)
    shares = rows.pivot_table("named", "design", "rows")
    print_table("Sound columns that are doubted, %", shares.loc[list(SOUND)], 1)
    print_table("Faults that are found, %", shares.loc[list(FAULTS)], 1)


if __name__ == "__main__":
    main()
