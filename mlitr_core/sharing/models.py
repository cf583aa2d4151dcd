"""A fitted model in terms that hold no patient's value.

A sum of terms is laid out afresh on stand-in patients, and fitted by least squares to what the full
model says of invented ones. What only a rare value bore on is then gone. Whatever was kept for each
patient, or for a few, becomes the mean of a group of `FEWEST` or more.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.impersonal import FEWEST
from mlitr_core.models.additive import AdditiveModel
from mlitr_core.models.forests.flat_trees import Trees, along, joined
from mlitr_core.models.forests.forest_stack import ForestStack
from mlitr_core.models.linear import LinearScores
from mlitr_core.models.links import Hazards, Link
from mlitr_core.models.outcome import MatchedShift, OutcomeModel, matching_points
from mlitr_core.models.propensity import PropensityModel, with_closures
from mlitr_core.models.terms import terms_like
from mlitr_core.rounding import to_digits
from mlitr_core.sharing.coarsening import neighbourhoods, possible_cuts, rounded_ends

_INVENTED = 4000
_NEGLIGIBLE = 1e-5
"""Directions of a design that are this much weaker than its strongest are not fitted."""
_FINEST = 2.0**-14
"""Posterior draws are rounded to this, which makes a file a quarter of the size."""
_MOST_ANCHORS = 400


@dataclass(frozen=True, eq=False)
class Recasting:
    """From a `full` encoder to an `exported` one with as many columns.

    `patients` are the real ones' covariates, one row each; `coarse` are the same in bins, with
    rare categories blank; and `stand_ins` are their stand-ins'.
    """

    full: Encoder
    exported: Encoder
    patients: pd.DataFrame
    coarse: pd.DataFrame
    stand_ins: pd.DataFrame

    @cached_property
    def before(self) -> Floats:
        """(n, p) the patients, as the full rule reads them."""
        return self.full.transform(self.patients)

    @cached_property
    def after(self) -> Floats:
        """(n, p) the same as the exported rule reads them, with rare categories blank."""
        named = self.coarse.select_dtypes("category")
        return self.exported.transform(self.patients.drop(columns=named.columns).join(named))

    @cached_property
    def invented(self) -> tuple[Floats, Floats]:
        """(m, p) patients who cover all that the stand-ins do, by each of the two encoders."""
        rng = np.random.default_rng(0)
        frame = self.stand_ins.apply(lambda column: _invented(column, rng))
        return self.full.transform(frame), self.exported.transform(frame)

    @cached_property
    def is_dead(self) -> Bools:
        """(p,) the columns in which too few patients differ from the rest."""
        return np.asarray(np.ptp(self.invented[1], axis=0) == 0)

    def linear(self, scores: Floats) -> LinearScores:
        """From the invented patients' `scores`, (m, k)."""
        return _least_squares(self.invented[1], scores)

    def propensity(self, model: PropensityModel, closable: int = 0) -> PropensityModel:
        """It takes a flag for each of so many `closable` arms, as `with_closures` gives."""
        is_open = np.random.default_rng(0).random((_INVENTED, closable)) < 0.5
        before, after = (model.features(with_closures(x, is_open)) for x in self.invented)
        return replace(model, logits=_least_squares(after, model.logits(before)))

    def outcome_model(self, model: OutcomeModel, merits: Floats | None) -> OutcomeModel:
        """`merits` are the patients' outcomes, signed as the model has them; None for a time."""
        additive = self._additive(model.additive, _rounded_link(model.link, merits))
        forests = model.forests and self._forests(model.forests)
        matched = model.matched and self._matched(model.matched, model.additive, additive)
        return replace(model, additive=additive, forests=forests, matched=matched)

    def _additive(self, model: AdditiveModel, link: Link) -> AdditiveModel:
        terms = terms_like(model.terms, self.exported.transform(self.stand_ins))
        old_terms = _least_squares(terms(self.invented[1]), model.terms(self.invented[0]))
        by_interval, by_term = np.split(
            model.deviations, [len(model.deviations) - len(old_terms.intercepts)]
        )
        deviations = [
            by_interval + np.tensordot(old_terms.intercepts, by_term, 1),
            np.tensordot(old_terms.slopes, by_term, 1),
        ]
        return AdditiveModel(
            terms,
            link,
            model.levels + old_terms.intercepts @ model.coefficients,
            old_terms.slopes @ model.coefficients,
            np.round(np.concatenate(deviations) / _FINEST) * _FINEST,
        )

    def _matched(
        self, shift: MatchedShift, full: AdditiveModel, additive: AdditiveModel
    ) -> MatchedShift:
        propensity, x = self.propensity(shift.propensity), self.after
        points = matching_points(additive.predictor(x), propensity.predict(x))
        shifts = shift(self.before, full.predictor(self.before))
        groups = neighbourhoods(points, max(FEWEST, len(points) // _MOST_ANCHORS))
        means = ([own[rows].mean(axis=0) for rows in groups] for own in (points, shifts))
        return MatchedShift(propensity, *map(np.array, means))

    def _forests(self, stack: ForestStack) -> ForestStack:
        trees, directions = stack.trees, stack.directions * ~self.is_dead[:, None]
        before, after = along(self.before, stack.directions), along(self.after, directions)
        threshold = np.full(len(trees.feature), np.inf)
        for place, column in enumerate(after.T):
            if len(cuts := possible_cuts(column)):
                nodes = trees.feature == place
                wanted = trees.threshold[nodes] + np.median(column - before[:, place])
                threshold[nodes] = cuts[np.searchsorted((cuts[1:] + cuts[:-1]) / 2, wanted)]
        recut = replace(trees, threshold=threshold)
        pruned = [
            _pruned(recut, root, after, replace(trees, roots=np.array([root])).total(before))
            for root in trees.roots.tolist()
        ]
        return replace(stack, directions=directions, trees=joined(pruned))


def _invented(column: pd.Series, rng: np.random.Generator) -> pd.Series:
    """Half are drawn from the stand-ins' values, and half evenly from all that lies among them."""
    column, half = column.reset_index(drop=True), _INVENTED // 2
    distinct = column.drop_duplicates().sort_values()
    drawn = [each.iloc[rng.integers(len(each), size=half)] for each in (column, distinct)]
    if column.dtype.kind == "f" and len(known := distinct.dropna()) > 2:
        places = rng.uniform(0, len(known) - 1, half)
        drawn[1] = pd.Series(np.interp(places, np.arange(len(known)), known))
    return pd.concat(drawn).iloc[rng.permutation(_INVENTED)].reset_index(drop=True)


def _least_squares(design: Floats, targets: Floats) -> LinearScores:
    """The smallest slopes that fit, so that a column which never varies gets none."""
    centre, mean = design.mean(axis=0), targets.mean(axis=0)
    spread = np.where(np.ptp(design, axis=0) > 0, design.std(axis=0), np.inf)
    slopes = np.linalg.lstsq((design - centre) / spread, targets - mean, _NEGLIGIBLE)[0]
    slopes /= spread[:, None]
    return LinearScores(mean - centre @ slopes, slopes)


def _rounded_link(link: Link, merits: Floats | None) -> Link:
    """A limit is some patient's outcome, and a knot lies between two patients' times."""
    if not isinstance(link, Hazards):
        assert merits is not None
        return replace(link, limits=rounded_ends(np.append(merits, link.limits)))
    start, *inner, horizon = link.knots
    tried = (np.array([start, *(to_digits(t, n) for t in inner), horizon]) for n in range(2, 18))
    knots = next(each for each in tried if np.all(np.diff(each) > 0))
    widths = np.minimum(knots[1:], link.knots[1:, None]) - np.maximum(
        knots[:-1], link.knots[:-1, None]
    )
    return replace(link, knots=knots, rates=link.rates @ np.maximum(widths, 0) / np.diff(knots))


def _pruned(trees: Trees, root: int, features: Floats, predicted: Floats) -> Trees:
    """One tree without the cuts that part few patients from the rest. A leaf has the mean of what
    the full tree `predicted` for its patients, (n, k)."""
    nodes: list[tuple[int, float, list[int], Floats]] = []

    def grown(node: int, rows: np.ndarray) -> int:
        place = len(nodes)
        while (children := trees.children[node])[0] >= 0:
            is_right = features[rows, trees.feature[node]] > trees.threshold[node]
            if FEWEST <= is_right.sum() <= len(rows) - FEWEST:
                own: list[int] = []
                nodes.append((trees.feature[node], trees.threshold[node], own, 0 * predicted[0]))
                own += [grown(children[0], rows[~is_right]), grown(children[1], rows[is_right])]
                return place
            node = children[int(is_right.mean() > 0.5)]
        nodes.append((0, 0.0, [-1, -1], predicted[rows].mean(axis=0)))
        return place

    grown(root, np.arange(len(features)))
    return Trees(np.zeros(1, dtype=np.int64), *map(np.array, zip(*nodes, strict=True)))
