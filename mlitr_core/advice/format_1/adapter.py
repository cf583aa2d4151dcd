"""Every way in which results from file format 1 are treated otherwise than today's."""

from mlitr_core.advice.edition import CURRENT, Edition
from mlitr_core.advice.format_1.figures import Expectation
from mlitr_core.study.fingerprint import FORMAT_1

_METHODS = {
    "adaptive": "Adaptive matching took several neighbours in a metric learned from the outcome "
    "model, corrected and averaged each matched set, also tuned the weighting function and any "
    "kernel width left open, and gave everyone the best single arm unless its out-of-fold gain "
    "exceeded one standard error.",
    "model": "The outcome model stacked an additive model and forests by least squares.",
    "weights": "{propensities} raised to at least a twentieth of each arm's share",
    "support": "",
}
_EDITION = Edition(
    closes_rare_arms=False,
    allows_for_blanks=False,
    needs_comparable_arms=False,
    warns_of_luck=False,
    is_reproducible=False,
    adaptive_matching="cov",  # its own is no longer made
    methods=_METHODS,
    credit=", in mlitr 0.1.0, which made them",
)


def edition_of_rule(expectation: object) -> Edition:
    """By the rule's outcome model."""
    return _EDITION if isinstance(expectation, Expectation) else CURRENT


def edition_of_results(basis: str) -> Edition:
    """By their fingerprint."""
    return _EDITION if basis.startswith(FORMAT_1) else CURRENT
