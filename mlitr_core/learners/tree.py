"""A rule that fits on a card: the few questions that keep most of the outcome model's gain.

The reward of an arm is the model's figure for it, which is far steadier than a doubly robust score.
A question must pay for itself by a share of the cohort's sampling error, so weak data give few.
"""

from itertools import permutations

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.learners.open_arms import open_arms, support_of
from mlitr_core.learners.questions import Answer, End, Tree, first_open, possible_answers
from mlitr_core.learners.training import Training
from mlitr_core.learners.tree_search import best_tree
from mlitr_core.matching.weights import standardised

_PRICE, _LEAST_PART = 0.05, 0.02
"""What a question must add to the mean outcome: in standard errors of that mean, and as a part of
all that the model expects to gain by choosing per patient."""
_MOST_OVERRULED = 0.1
"""Steering this share of the patients away from an arm without support is worth a question."""
_FEWEST_AT_AN_END, _LEAST_SHARE = 10, 0.02
_MOST_PATIENTS, _MOST_QUESTIONS = 3000, 160


def learn_tree(training: Training) -> Tree:
    """Learn the rule.

    An arm without support earns less than the patient's best arm with it, which will be given in
    its place, so that the tree gains nothing from being overruled.
    """
    encoder, x, eligible = training.encoder, training.x, training.eligible
    if encoder is None:
        raise TypeError("A tree asks in the covariates' own units, so it needs their encoder.")
    merit = training.model.merit(x)
    supported = support_of(encoder, training)(x, eligible)
    is_open = open_arms(supported, True if eligible is None else eligible)
    best = np.where(is_open, merit, -np.inf).max(axis=1, keepdims=True)
    singles = np.take_along_axis(merit, training.treat_all_choices(training.fallback), axis=1)
    gain = best.mean() - np.minimum(singles, best).mean(axis=0).max()
    price = max(_PRICE * training.outcome_spread / np.sqrt(len(x)), _LEAST_PART * gain)
    reward = np.where(is_open, merit, np.minimum(merit, best) - price / _MOST_OVERRULED)
    return grow_tree(encoder, x, reward, eligible, price)


def grow_tree(
    encoder: Encoder, x: Floats, reward: Floats, eligible: Bools | None, price: float
) -> Tree:
    """The tree with the best mean `reward`, (n, k), less a `price` for each question."""
    eligible = np.full(reward.shape, True) if eligible is None else eligible
    orders = _orders(reward, eligible)
    rows = np.lexsort([*eligible.T, *x.T])[:: -(-len(x) // _MOST_PATIENTS)]
    given = np.column_stack([first_open(order, eligible[rows]) for order in orders])
    earned = np.take_along_axis(reward[rows], given, axis=1)
    earned = earned - earned.mean(axis=1, keepdims=True)
    fewest = max(_FEWEST_AT_AN_END, round(_LEAST_SHARE * len(rows)))
    sample = x[rows]
    answers = _shortlist(encoder, sample, earned, fewest)
    yes = np.array([each.holds(encoder, sample) for each in answers]).reshape(-1, len(rows)).T
    ends = (
        End(tuple(answers[q] if said else answers[q].opposite for q, said in path), orders[choice])
        for path, choice in best_tree(yes, earned, price * len(rows), fewest)
    )
    return Tree(encoder, tuple(ends))


def _orders(reward: Floats, eligible: Bools) -> list[tuple[int, ...]]:
    """What an end can say: a first and a second choice, then the other arms by their mean reward.

    Each list stops at an arm that all may have. The shortest come first, and so win ties.
    """
    means = (reward * eligible).sum(axis=0) / np.maximum(eligible.sum(axis=0), 1)
    ranked, for_all = np.argsort(-means, kind="stable").tolist(), np.asarray(eligible.all(axis=0))
    found = []
    for pair in permutations(ranked, 2):
        order = tuple(dict.fromkeys([*pair, *ranked]))
        stop = next((place for place, arm in enumerate(order) if for_all[arm]), len(order))
        found.append(order[: stop + 1])
    return sorted(dict.fromkeys(found), key=len)


def _shortlist(encoder: Encoder, x: Floats, reward: Floats, fewest: int) -> list[Answer]:
    """The questions to search. Of too many, those on the covariates that best tell `reward` apart.

    Its squares count too: they show a covariate that matters only together with another.
    """
    centred = reward - reward.mean(axis=0)
    signs = np.hstack([centred / (centred.std() or 1), standardised(centred**2)])
    ranks: dict[Answer, tuple[float, float]] = {}
    for coding in encoder.codings:
        strengths = {}
        for answer in possible_answers(encoder, x, coding.source):
            yes = answer.holds(encoder, x)
            if min(size := yes.sum(), len(x) - size) >= fewest:
                strengths[answer] = np.sum((yes @ signs) ** 2) / (size * (len(x) - size))
        ranks |= {answer: (max(strengths.values()), own) for answer, own in strengths.items()}
    kept = set(sorted(ranks, key=ranks.__getitem__, reverse=True)[:_MOST_QUESTIONS])
    return [answer for answer in ranks if answer in kept]
