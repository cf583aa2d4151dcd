"""A few yes-or-no questions that come close to a rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeClassifier

from mlitr_core.advice.phrases import plain
from mlitr_core.advice.rule import FittedRule
from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.data.cohort import Cohort
from mlitr_core.data.encoding import NumberCoding

_MOST_LEAVES = 6
_FEWEST_IN_A_LEAF = 10


@dataclass(frozen=True)
class Branch:
    """The `patients` who meet `condition` and those above it; the rule gives `agreeing` its `arm`.

    Where the branch divides, `agreeing` is summed over its ends.
    """

    condition: str
    arm: str
    patients: int
    agreeing: int
    branches: tuple["Branch", ...] = ()

    @property
    def agreement(self) -> float:
        return self.agreeing / self.patients

    def ends(self, path: tuple[str, ...] = ()) -> list[tuple[tuple[str, ...], "Branch"]]:
        """Each leaf, with the conditions that lead to it."""
        if not self.branches:
            return [(path, self)]
        return [end for branch in self.branches for end in branch.ends((*path, branch.condition))]


def approximate(rule: FittedRule, cohort: Cohort, choices: Ints, names: tuple[str, ...]) -> Branch:
    """Fit a small tree to `choices`, (n,) among `names`, in original units with blanks filled.

    A question that adds under half a percentage point of agreement is dropped.
    """
    columns, labels = _columns(rule, cohort)
    fitted = (
        DecisionTreeClassifier(
            max_depth=3,
            max_leaf_nodes=_MOST_LEAVES,
            min_samples_leaf=max(_FEWEST_IN_A_LEAF, len(cohort) // 50),
            random_state=0,
        )
        .fit(columns, choices)
        .tree_
    )

    def grow(node: int, rows: Bools, condition: str) -> Branch:
        counts = np.bincount(choices[rows])
        leaf = Branch(condition, names[counts.argmax()], int(rows.sum()), int(counts.max()))
        if fitted.children_left[node] < 0:
            return leaf
        name, level = labels[fitted.feature[node]]
        values = columns[:, fitted.feature[node]]
        cut = _readable(values[rows], fitted.threshold[node])
        if level is None:
            conditions = f"{name} ≤ {plain(cut)}", f"{name} > {plain(cut)}"
        else:
            conditions = f"{name} is not {level}", f"{name} is {level}"
        sides = (
            grow(fitted.children_left[node], rows & (values <= cut), conditions[0]),
            grow(fitted.children_right[node], rows & (values > cut), conditions[1]),
        )
        agreeing = sum(side.agreeing for side in sides)
        if agreeing - leaf.agreeing < 0.005 * len(cohort):
            return leaf
        return Branch(condition, leaf.arm, leaf.patients, agreeing, sides)

    return grow(0, np.ones(len(cohort), dtype=bool), "All patients")


def tree_table(tree: Branch) -> pd.DataFrame:
    """One row for each end of the tree."""
    return pd.DataFrame(
        {
            "If": " and ".join(path) or end.condition,
            "Then": end.arm,
            "Patients": end.patients,
            "Rule agrees (%)": round(100 * end.agreement),
        }
        for path, end in tree.ends()
    )


def _columns(rule: FittedRule, cohort: Cohort) -> tuple[Floats, list[tuple[str, str | None]]]:
    """Numbers as they are and a 0/1 column a category, each with its covariate and category."""
    columns: list[Floats | Ints] = []
    labels: list[tuple[str, str | None]] = []
    for coding in rule.encoder.codings:
        column = cohort.covariates[coding.source]
        if isinstance(coding, NumberCoding):
            columns.append(column.fillna(coding.fill).to_numpy())
            labels.append((coding.source, None))
        else:
            filled = column.astype(object).fillna(coding.fill).to_numpy()
            levels = coding.levels[-1:] if len(coding.levels) == 2 else coding.levels
            columns += [filled == level for level in levels]
            labels += [(coding.source, level) for level in levels]
    return np.column_stack(columns).astype(float), labels


def _readable(values: Floats, threshold: float) -> float:
    """The roundest cut that divides `values` as `threshold` does."""
    below, above = values[values <= threshold].max(), values[values > threshold].min()
    cuts = (float(f"{start:.{digits}g}") for digits in range(1, 6) for start in (below, threshold))
    return next((cut for cut in cuts if below <= cut < above), float(below))
