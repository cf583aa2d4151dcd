from dataclasses import replace

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.robustness.horizons import by_horizon
from tests.robustness.cohorts import OUTCOMES, QUICK, patients, study_of

FRAME = patients(600)


def compared(horizon=2, **keys):
    study = study_of(outcome=OUTCOMES["survival"] | {"horizon": horizon}, **keys)
    return mlitr.compare(FRAME, study, methods="outcome-model", **QUICK)


def ends(line, place=-1):
    return line.gain[place] + np.array([-1, 0, 1]) * line.margin[place]


def interval(pair):
    return [pair.interval.low, pair.gain, pair.interval.high]


@pytest.fixture(scope="module")
def comparison():
    return compared()


def test_the_band_runs_from_nothing_to_the_pairs_own_interval(comparison):
    [line], [pair] = by_horizon(comparison), comparison.verdict.singles.pairs
    assert (line.arm, line.over) == ("B", "A")
    assert list(ends(line, 0)) == [0, 0, 0]
    assert ends(line) == pytest.approx(interval(pair))


@pytest.mark.parametrize("place", [6, 12])
def test_on_the_way_it_is_what_a_study_with_that_horizon_finds(comparison, place):
    [line] = by_horizon(comparison)
    [pair] = compared(line.horizons[place]).verdict.singles.pairs
    assert ends(line, place) == pytest.approx(interval(pair), abs=0.15 * line.margin[place])


def test_where_outcomes_are_weighed_it_is_of_the_main_one_whichever_arm_leads_in_that():
    harm = OUTCOMES["continuous"] | {"better": "lower"}
    weighed = compared(also={"Harm": harm}, worth={"Harm": 5})
    [line], [pair] = by_horizon(weighed), weighed.parts[0].mean.pairs
    assert (line.arm, pair.arm) == ("A", "B")
    assert -ends(line)[::-1] == pytest.approx(interval(pair))


def test_an_older_file_has_the_line_without_a_band_and_other_outcomes_have_neither(comparison):
    folds = (replace(f, scored=replace(f.scored, area_products=None)) for f in comparison.folds)
    [line] = by_horizon(replace(comparison, folds=tuple(folds)))
    assert line.margin is None
    assert line.gain == pytest.approx(by_horizon(comparison)[0].gain)
    assert by_horizon(mlitr.compare(FRAME, study_of(), methods="outcome-model", **QUICK)) == []
