"""A small simulation study that runs in the shared workers while its tab does other things."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from mlitr_core.jobs.pool import Job, Pool
from mlitr_core.simulation.regions import Regions, decision_regions
from mlitr_core.simulation.trial import run_trial
from pages.frame.server.access import admit, is_demo


@dataclass(eq=False)
class LiveStudy:
    """One scenario's study. The pool's threads add to `trials` and set `regions`.

    `earlier` is the study whose results this one replaces, if it finishes.
    """

    scenario: str
    methods: tuple[str, ...]
    draws: int
    seed: int
    earlier: "LiveStudy | None" = None
    regions: Regions | None = None
    trials: list[list[dict[str, Any]]] = field(default_factory=list)

    def start(self, pool: Pool) -> None:
        design = self.scenario, self.methods, self.seed
        trials = [partial(run_trial, *design, draw) for draw in range(self.draws)]
        self._job = Job([partial(decision_regions, *design), *trials], self._receive)
        pool.submit(self._job)

    def cancel(self) -> None:
        self._job.stop()

    @property
    def error(self) -> str | None:
        return self._job.error

    @property
    def received(self) -> int:
        return len(self.trials) + (self.regions is not None)

    @property
    def finished(self) -> bool:
        return self.received > self.draws

    @property
    def running(self) -> bool:
        return not (self.finished or self._job.is_stopped)

    @property
    def is_queued(self) -> bool:
        return self._job.is_queued

    @property
    def best(self) -> "LiveStudy | None":
        """The results to keep through a rerun: the last that finished, or else the most draws."""
        studies = [each for each in (self, self.earlier) if each and each.trials]
        return max(studies, key=lambda each: (each.finished, len(each.trials)), default=None)

    def rows(self) -> pd.DataFrame:
        """A row for each method in each finished draw."""
        trials = sorted(self.trials, key=lambda trial: trial[0]["draw"])
        return pd.DataFrame([row for trial in trials for row in trial])

    def _receive(self, result: Regions | list[dict[str, Any]]) -> None:
        if isinstance(result, Regions):
            self.regions = result
        else:
            self.trials.append(result)
        if self.finished:
            self.earlier = None


def own_studies() -> dict[str, LiveStudy]:
    """This visitor's studies by scenario, the latest last. They last as long as the server, but
    for a demonstration's, whose visitors cannot be told apart after a reload."""
    return st.session_state.setdefault("simulations", {}) if is_demo() else _studies_of(admit())


@st.cache_resource(show_spinner=False)
def _studies_of(owner: str | None) -> dict[str, LiveStudy]:
    return {}
