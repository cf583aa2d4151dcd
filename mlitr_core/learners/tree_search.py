"""The tree, three questions deep at most, with the highest total reward less a price a question.

Every tree of two levels is tried, so a pair of questions is found even where neither helps alone.
The first question of a three-level tree is one of those that lead the best two-level trees, and
all that can follow it is tried.
"""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats

_FIRST_QUESTIONS = 8

Path = tuple[tuple[int, bool], ...]
"""Questions, by position, each with its answer."""


@dataclass(frozen=True)
class _Found:
    worth: float
    ends: tuple[tuple[Path, int], ...]


def best_tree(
    yes: Bools, reward: Floats, price: float, fewest: int
) -> tuple[tuple[Path, int], ...]:
    """Each end's path and choice, with yes before no. No end has under `fewest` patients.

    `yes`, (n, m), are the patients' answers, and `reward`, (n, c), what each choice gives them.
    """
    weights = np.column_stack([np.ones(len(yes)), reward])
    asked = np.column_stack([np.ones(len(yes)), yes])

    def sums(rows: Bools | slice) -> Floats:
        own = asked[rows]
        return np.stack([own.T @ (own * weight[:, None]) for weight in weights[rows].T])

    everyone = sums(slice(None))
    best, by_first = _two_levels(everyone, price, fewest)
    for first in np.argsort(-by_first, kind="stable")[:_FIRST_QUESTIONS].tolist():
        if np.isfinite(by_first[first]):
            of_yes = sums(yes[:, first])
            sides = (_two_levels(side, price, fewest)[0] for side in (of_yes, everyone - of_yes))
            best = _better(best, _joined(first, *sides, price=price), price)
    return best.ends


def _two_levels(sums: Floats, price: float, fewest: int) -> tuple[_Found, Floats]:
    """The best tree of up to two levels, and (m,) the worth of the best with each first question.

    `sums`, (1 + c, 1 + m, 1 + m), count the patients who say yes to both of two questions, then add
    up their rewards. All say yes to the question at position zero.
    """
    best = _end(sums[:, 0, 0], price)
    if sums.shape[1] == 1:
        return best, np.empty(0)

    def worth(cells: Floats) -> Floats:
        return np.where(cells[0] >= fewest, cells[1:].max(axis=0), -np.inf)

    # Each side is (1 + c, m, 1 + m): those with one answer to the first question, by the second.
    sides = sums[:, 1:], sums[:, :1] - sums[:, 1:]
    whole = [worth(side[:, :, 0]) for side in sides]
    divided = [worth(side[:, :, 1:]) + worth(side[:, :, :1] - side[:, :, 1:]) for side in sides]
    by_first = sum(
        np.maximum(w, d.max(axis=1) - price) for w, d in zip(whole, divided, strict=True)
    )
    by_first = np.asarray(by_first) - price
    if not np.isfinite(by_first[first := _first_best(by_first, price)]):
        return best, by_first
    below = []
    for side, worths in zip(sides, divided, strict=True):
        cells, second = side[:, first], _first_best(worths[first], price)
        found = _end(cells[:, 0], price)
        if np.isfinite(worths[first, second]):
            of_yes = cells[:, 1 + second]
            halves = _end(of_yes, price), _end(cells[:, 0] - of_yes, price)
            found = _better(found, _joined(second, *halves, price=price), price)
        below.append(found)
    return _better(best, _joined(first, *below, price=price), price), by_first


def _end(sums: Floats, price: float) -> _Found:
    return _Found(float(sums[1:].max()), (((), _first_best(sums[1:], price)),))


def _joined(question: int, *sides: _Found, price: float) -> _Found:
    ends = (
        (((question, answer), *path), choice)
        for answer, side in zip((True, False), sides, strict=True)
        for path, choice in side.ends
    )
    return _Found(sum(side.worth for side in sides) - price, tuple(ends))


def _better(held: _Found, other: _Found, price: float) -> _Found:
    return (held, other)[_first_best(np.array([held.worth, other.worth]), price)]


def _first_best(worths: Floats, price: float) -> int:
    """Ties are common, as two questions can come in either order. Rounding must not break them."""
    return int(np.argmax(worths >= worths.max() - 1e-6 * price))
