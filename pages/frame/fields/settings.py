"""The statistician's settings. They start as the last run's, and outlast a change of study."""

from typing import Any

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.evaluation.plan import with_defaults
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.value_words import cited_label
from mlitr_core.learners.options import PAPER_PENALTIES, Options
from mlitr_core.learners.registry import METHODS, suitable
from pages.frame import state
from pages.frame.fields.numbers import Typed, number_field
from pages.frame.server.access import is_demo

_AUTOMATIC = "automatic"
_PROTOCOLS = {
    "cross-fitted": "Cross-fitted: confidence intervals, and no test outcome reaches training",
    "paper": "As in the paper: no intervals, and censored times imputed once for everyone",
}
_IMPUTATIONS = {"censored": "Censored times only", "all": "Every time (the authors' script)"}


def last_settings(analysis: Analysis) -> Settings:
    """Those of the run under way, or else of the last one, whatever its study."""
    last = analysis.comparison or (analysis.log[-1] if analysis.log else None)
    return analysis.pending or (last.settings if last else Settings())


def matching_fields(last: Options) -> dict[str, Any]:
    """Draw the matching settings, and return them as keywords of `Options`."""
    first, second, third = st.columns(3)
    return {
        "neighbours": first.number_input(
            "Matches from each arm",
            1,
            200,
            last.neighbours,
            placeholder=_AUTOMATIC,
            help="The paper's methods take one; adaptive matching weighs the nearest 20 most.",
            **_kept("neighbours"),
        ),
        "radius": _fraction(second, "Or everyone within a distance", "radius", last, "no radius"),
        "caliper": _fraction(
            third,
            "Propensity caliper",
            "caliper",
            last,
            "no caliper",
            help="The most by which matched patients' chances of any arm may differ.",
        ),
    }


def comparison_fields(cohort: Cohort, last: Settings) -> dict[str, Any]:
    """Draw every setting. `read_settings` checks them, so that a bad one hides no field."""
    protocol = _choice(st.radio, "Protocol", _PROTOCOLS, last.protocol)
    usual = with_defaults(cohort, Settings(protocol=protocol))
    survival = cohort.study.is_judged_by_time
    methods = suitable(last.methods if protocol == last.protocol else (), survival) or usual.methods
    if protocol == last.protocol and not suitable(last.methods[:1], survival):
        methods = tuple(dict.fromkeys([usual.methods[0], *methods]))
    labels = {name: cited_label(name) for name in suitable(tuple(METHODS), survival)}
    primary = st.selectbox(
        "Primary method",
        labels,
        list(labels).index(methods[0]),
        format_func=cited_label,
        help="The verdict rests on this one alone. Picking the best of many afterwards misleads.",
        **_kept(f"primary-{protocol}"),
    )
    others = st.multiselect(
        "Other methods", labels, methods[1:], cited_label, **_kept(f"others-{protocol}")
    )
    first, second, third = st.columns(3)
    repeats, most = last.repeats or usual.repeats or 1, 5 if is_demo() else 1000
    return {
        "protocol": protocol,
        "methods": tuple(dict.fromkeys([primary, *others])),
        "folds": first.number_input("Folds", 2, max(last.folds, 20), last.folds, **_kept("folds")),
        "repeats": second.number_input(
            "Repeats", 1, max(repeats, most), repeats, **_kept("repeats")
        ),
        "seed": third.number_input("Seed", 0, 2**32 - 1, last.seed, **_kept("seed")),
        "options": matching_fields(last.options) | _learning_fields(last.options, survival),
    }


def read_settings(fields: dict[str, Any]) -> Settings:
    """The settings that `comparison_fields` holds. Bad ones raise `InputError`."""
    options = read_options(fields["options"])
    try:
        penalties = options["penalties"].replace(",", " ").split()
        options["penalties"] = tuple(map(float, penalties)) or None
    except ValueError as error:
        raise InputError("Penalties must be numbers with commas, as in 0.01, 0.1, 1.") from error
    rest = {name: value for name, value in fields.items() if name != "options"}
    return Settings(**rest, options=Options(**options))


def read_options(fields: dict[str, Any]) -> dict[str, Any]:
    """Fields as keywords of `Options`. One that holds no plain number raises `InputError`."""
    typed = {name: each for name, each in fields.items() if isinstance(each, Typed)}
    if faults := [each.fault for each in typed.values() if each.fault]:
        raise InputError(faults[0])
    usual = Options()
    return fields | {
        name: getattr(usual, name) if each.number is None else each.number
        for name, each in typed.items()
    }


def _learning_fields(last: Options, survival: bool) -> dict[str, Any]:
    first, second, third = st.columns(3)
    kernels = {name: name.capitalize() for name in ("gaussian", "linear", "polynomial")}
    fields = {"kernel": _choice(first.selectbox, "Kernel", kernels, last.kernel)}
    if fields["kernel"] == "gaussian":
        fields["width"] = _fraction(second, "Kernel width", "width", last, _AUTOMATIC)
    if fields["kernel"] == "polynomial":
        fields["degree"] = second.number_input("Degree", 1, value=last.degree, **_kept("degree"))
    fields["gamma"] = _fraction(third, "Mix of RAMSVM's two losses", "gamma", last, "0.5")
    wide, narrow = st.columns([2, 1])
    fields["penalties"] = wide.text_input(
        "Penalties to tune over",
        ", ".join(map(str, last.penalties or ())),
        placeholder=_AUTOMATIC,
        help=f"The paper's methods try {', '.join(f'{each:g}' for each in PAPER_PENALTIES)}.",
        **_kept("penalties"),
    )
    if survival:
        fields["imputation"] = _choice(narrow.selectbox, "Impute", _IMPUTATIONS, last.imputation)
    return {"imputation": last.imputation} | fields


def _fraction(place: Any, label: str, name: str, last: Options, empty: str, **more: Any) -> Typed:
    with place:
        return number_field(label, getattr(last, name), placeholder=empty, **more, **_kept(name))


def _choice(widget: Any, label: str, options: dict[str, str], last: str) -> Any:
    return widget(label, options, list(options).index(last), options.get, **_kept(label))


def _kept(name: str) -> dict[str, Any]:
    """A field keeps what was typed until a run starts or is given up, and then shows the last
    run's. A run counts from its start, so its first results disturb nothing."""
    analysis = state.current()
    assert analysis is not None
    run = len(analysis.log) + (analysis.pending is not None and analysis.comparison is None)
    key = f"setting-{name}-{state.open_key()}-{run}-{hash(last_settings(analysis))}"
    return {"key": key, "persist_state": "session"}
