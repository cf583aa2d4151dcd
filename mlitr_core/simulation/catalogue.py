"""Every scenario by name, and any of them as a table with its study."""

from typing import Any

import pandas as pd

from mlitr_core.arrays import Floats
from mlitr_core.errors import InputError
from mlitr_core.outcomes import Survival, kind_named
from mlitr_core.reading.table import Table, table_from_frame
from mlitr_core.simulation.clinical_designs import clinical_scenarios
from mlitr_core.simulation.other_designs import other_scenarios
from mlitr_core.simulation.paper_designs import paper_scenarios
from mlitr_core.simulation.scenario import Scenario
from mlitr_core.study.definition import Study, make_study

SCENARIOS: dict[str, Scenario] = paper_scenarios() | other_scenarios() | clinical_scenarios()


def find_scenario(name: str) -> Scenario:
    """The scenario of that name."""
    if name not in SCENARIOS:
        raise InputError(f"There is no scenario '{name}'. Choose from: {', '.join(SCENARIOS)}.")
    return SCENARIOS[name]


def scenario_cohort(name: str, seed: int = 0, patients: int | None = None) -> tuple[Table, Study]:
    """One draw of a scenario, as if it had been uploaded and its study defined."""
    return cohort_of(find_scenario(name), name, seed, patients)


def cohort_of(
    scenario: Scenario, name: str, seed: int = 0, patients: int | None = None
) -> tuple[Table, Study]:
    """The same for a scenario that need not be in the catalogue."""
    draw = scenario.draw(seed, patients)
    frame = covariate_frame(draw.x)
    covariates = list(frame.columns)
    frame["treatment"] = [f"Arm {code + 1}" for code in draw.arm]
    outcome: dict[str, Any] = {"kind": scenario.kind, "better": "higher"}
    if isinstance(draw.outcome, Survival):
        frame["time"], frame["event"] = draw.outcome.time, draw.outcome.event.astype(int)
        outcome |= {"time": "time", "event": "event", "event_values": [1]}
        outcome |= {"horizon": draw.outcome.horizon, "unit": "years"}
    elif kind_named(scenario.kind).has_events:
        frame["outcome"] = draw.outcome.astype(int)
        outcome |= {"column": "outcome", "event_values": [1]}
    else:
        frame["outcome"] = draw.outcome
        outcome |= {"column": "outcome", "unit": "points"}
    study = make_study({"treatment": "treatment", "covariates": covariates, "outcome": outcome})
    return table_from_frame(frame, f"Simulated scenario {name}"), study


def covariate_frame(x: Floats) -> pd.DataFrame:
    """Covariates, (n, p), named x1, x2 and so on."""
    return pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(x.shape[1])])
