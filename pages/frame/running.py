"""Start, follow and cancel the open analysis's background runs: a comparison, or a test of it."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import streamlit as st

from mlitr_core.evaluation.settings import Settings
from mlitr_core.jobs.centres import CentreRuns
from mlitr_core.jobs.comparisons import Comparisons
from mlitr_core.jobs.pool import Job, Pool, load, worker_count
from mlitr_core.jobs.robustness import RobustnessRuns
from mlitr_core.jobs.runs import Runs
from mlitr_core.jobs.stepwise import StepwiseRuns
from mlitr_core.jobs.warm_up import warm_up
from pages.frame import state
from pages.frame.markdown import input_errors, show_error


class _Bar(NamedTuple):
    """The keys of a progress bar and of its button, and what it says."""

    key: str
    button_key: str
    caption: str


_COMPARING = _Bar("progress", "cancel-comparison", "Comparing: {} of {} steps done.")
_POOL = Pool(worker_count())
_COMPARISONS = Comparisons(_POOL)
CENTRES = CentreRuns(_POOL)
ROBUSTNESS = RobustnessRuns(_POOL)
_TESTS: dict[Runs, _Bar] = {
    CENTRES: _Bar("centre-progress", "cancel-centres", "Testing: {} of {} centres done."),
    ROBUSTNESS: _Bar("robustness-progress", "cancel-robustness", "{} of {} other analyses done."),
}


def pool() -> Pool:
    """The worker processes that all visitors share."""
    return _POOL


def comparisons() -> Comparisons:
    return _COMPARISONS


@cache
def warm_up_workers() -> Job:
    """Start the workers, once, while the user is still reading about their cohort."""
    steps = partial(load, warm_up.__module__), warm_up
    job = Job([step for step in steps for _ in range(worker_count())], lambda _: None)
    pool().submit(job)
    return job


def start(settings: Settings) -> None:
    """Start a comparison and redraw the screen. Settings that cannot run raise `InputError`."""
    if key := state.open_key():
        with st.spinner("Preparing the comparison"):
            comparisons().start(state.workspace(), key, settings)
        pool().withdraw(warm_up_workers())  # the first folds do the rest
        st.rerun()


def show_progress(key: str, every_result: bool) -> None:
    """Follow the comparison under way, first resuming any run that a stopped server left.

    The screen is redrawn at the first results and the last, or else at every result.
    """
    for runs in (comparisons(), *_TESTS):
        runs.catch_up(state.workspace(), key)
    if state.workspace().get(key).pending is not None:
        drawn = _stage(key, every_result)
        _follow(comparisons(), key, lambda: _stage(key, every_result) == drawn, _COMPARING)


def start_test(runs: StepwiseRuns[Any]) -> None:
    """Start one of the two tests, or carry on with it, and redraw the screen."""
    if key := state.open_key():
        runs.start(state.workspace(), key)
        st.rerun()


def show_test_progress(runs: StepwiseRuns[Any]) -> None:
    """Follow that test while it is under way."""

    def is_pending() -> bool:
        analysis = state.current()
        return state.open_key() == key and analysis is not None and runs.is_pending(analysis)

    if key := state.open_key():
        _follow(runs, key, is_pending, _TESTS[runs])


def progress_bar(share: float, caption: str, is_queued: bool) -> None:
    """The bar of any work in the pool."""
    waiting = " Waiting for its turn: other runs have every worker." if is_queued else ""
    st.progress(share, f"{caption}{waiting} It carries on if you leave this screen.")


def _stage(key: str, every_result: bool) -> tuple[Settings, int] | None:
    """A value that changes whenever the screen is out of date; None once the run is over."""
    analysis = state.current()
    if state.open_key() != key or analysis is None or analysis.pending is None:
        return None
    repeats = analysis.comparison.repeats if analysis.comparison else 0
    return analysis.pending, repeats if every_result else min(repeats, 1)


@st.fragment(run_every=1)
def _follow(runs: Runs, key: str, is_current: Callable[[], bool], bar: _Bar) -> None:
    """Draw the run's progress, and the whole screen again once it no longer `is_current`."""
    if not is_current():
        st.rerun()
    with input_errors():
        runs.catch_up(state.workspace(), key)  # another server may have started it afresh
    progress = runs.progress(key)
    if progress is None:
        return
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=bar.key):
        if progress.error:
            show_error(progress.error)
        else:
            caption = bar.caption.format(progress.done, progress.total)
            progress_bar(progress.done / progress.total, caption, progress.is_queued)
        # A callback runs first, so a redraw for new results cannot swallow the click.
        st.button(
            "Dismiss" if progress.error else "Cancel",
            key=bar.button_key,
            on_click=runs.cancel,
            args=(state.workspace(), key),
        )
