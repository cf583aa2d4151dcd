"""Every method by name. To add one, write its `learn(training)` and give it a line here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from mlitr_core.errors import InputError
from mlitr_core.learners.adaptive import learn_adaptive
from mlitr_core.learners.baselines.ad_learning import learn_ad
from mlitr_core.learners.baselines.cox import learn_cox
from mlitr_core.learners.baselines.multi_aol import learn_multi_aol
from mlitr_core.learners.baselines.multi_ol import learn_multi_ol
from mlitr_core.learners.baselines.q_learning import learn_q
from mlitr_core.learners.matched import learn_matched
from mlitr_core.learners.outcome_model import learn_outcome_model
from mlitr_core.learners.policy import Policy
from mlitr_core.learners.training import Space, Training
from mlitr_core.learners.tree import learn_tree
from mlitr_core.matching.labels import Weighting


@dataclass(frozen=True)
class Method:
    """A way to learn a rule, with a readable name and the paper's ("" if it has none)."""

    label: str
    paper_name: str
    learn: Callable[[Training], Policy]
    survival_only: bool = False


_SPACES: dict[Space, str] = {"cov": "Covariate matching", "gps": "Propensity matching"}
_WEIGHTINGS: dict[Weighting, str] = {
    "g1": ", unweighted",
    "gw1": "",
    "gw2": ", weighted against the worst",
    "gw3": ", weighted against the next best",
}

TREE = "tree"
METHODS: dict[str, Method] = {
    "match-adaptive": Method("Adaptive matching", "", learn_adaptive),
    "outcome-model": Method("Outcome model", "", learn_outcome_model),
    TREE: Method("A few questions", "", learn_tree),
    **{
        f"match-{g}-{space}": Method(
            f"{matching}{weight}", f"Match-{g}-{space}", partial(learn_matched, g, space)
        )
        for space, matching in _SPACES.items()
        for g, weight in _WEIGHTINGS.items()
    },
    "multi-ol": Method("Outcome weighting", "Multi-OL", learn_multi_ol),
    "multi-aol": Method("Augmented outcome weighting", "Multi-AOL", learn_multi_aol),
    "q-learning": Method("Outcome regression", "Q-learning", learn_q),
    "ad-learning": Method("Direct learning", "AD-learning", learn_ad),
    "cox": Method("Cox regression", "Cox", learn_cox, survival_only=True),
}

DEFAULT_METHOD = "match-adaptive"
BASELINES = ("multi-ol", "multi-aol", "q-learning", "ad-learning", "cox")
PAPER_METHODS = (
    *(f"match-{g}-{space}" for space in ("cov", "gps") for g in ("gw1", "g1", "gw2")),
    *BASELINES,
)


def find_method(name: str, survival: bool) -> Method:
    """The method of that name, if it suits the outcome."""
    if name not in METHODS:
        raise InputError(f"There is no method '{name}'. Choose from: {', '.join(METHODS)}.")
    if METHODS[name].survival_only and not survival:
        raise InputError(
            f"The method '{name}' needs a survival outcome, with nothing else weighed in. "
            "Choose another method."
        )
    return METHODS[name]


def suitable(names: tuple[str, ...], survival: bool) -> tuple[str, ...]:
    """Those of `names` that can run on this kind of outcome."""
    return tuple(name for name in names if survival or not METHODS[name].survival_only)
