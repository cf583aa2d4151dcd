"""A table whose rows each stand for several patients."""

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.units.counts import patient_rows
from mlitr_core.errors import InputError
from mlitr_core.guess.study_file import guess_file
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import load_study, make_study, parse_study
from mlitr_core.validation.first_columns import first_columns
from mlitr_core.validation.mapping import as_mapping
from mlitr_core.validation.other_cohort import other_cohort
from mlitr_core.validation.translation import Translation
from tests.checks.findings import CASES, Found, case
from tests.codes import codes, having, told

COUNTS = pd.read_csv(CASES / "count-column" / "cohort.csv")
FEW = COUNTS.assign(n_patients=(COUNTS["n_patients"] / 40).round().astype(int))
KEYS = load_study(CASES / "count-column" / "study.toml").stated_keys()


def study(**keys):
    return make_study(KEYS | {"count": "n_patients"} | keys)


def in_full(frame):
    return frame.loc[frame.index.repeat(frame["n_patients"])].drop(columns="n_patients")


def test_a_column_of_counts_is_found_and_its_button_gives_the_patients():
    found = case("count-column")
    assert told(found, "unstated-count", "rows", "patients") == [240, 20_000]
    mended = found.press("Count each row as n_patients patients")
    cohort = mended.cohort
    assert (cohort.patients, cohort.patient, codes(mended)) == (20_000, None, [])
    risks = {arm: cohort.outcome[cohort.arm == k].mean() for k, arm in enumerate(cohort.arms)}
    assert risks == pytest.approx({"Resection": 0.081, "Ablation": 0.195}, abs=5e-4)


def test_counts_give_the_figures_of_the_table_written_out_and_survive_a_file(tmp_path):
    settings = {"method": "outcome-model", "jobs": 1, "repeats": 1, "folds": 2}
    counted = mlitr.fit(FEW, study(), **settings)
    full = mlitr.fit(in_full(FEW), study(count=None), **settings)
    mlitr.save(counted, tmp_path / "counts.mlitr")
    counted = mlitr.load(tmp_path / "counts.mlitr")
    assert not counted.stale
    assert (FEW["n_patients"] == 0).any()
    for ours, theirs in zip(counted.comparison.values, full.comparison.values, strict=True):
        assert (ours.value, ours.low, ours.high) == (theirs.value, theirs.low, theirs.high)
    assert len(mlitr.recommend(counted, FEW)) == len(FEW)


def test_exclusions_count_patients_and_each_keeps_the_line_of_its_row():
    table, spec = table_from_frame(COUNTS), study(include=['sex == "M"'])
    cohort, men = build_cohort(table, spec), COUNTS["sex"] == "M"
    assert [each.count for each in cohort.excluded] == [COUNTS["n_patients"][~men].sum()]
    lines = patient_rows(table, spec).lines[cohort.rows]
    assert np.array_equal(lines, np.repeat(table.lines[men], COUNTS["n_patients"][men]))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("", "row 5"),
        (-3, "from 0 up"),
        ("many", "from 0 up"),
        (2.5, "weights"),
        ("<5", "withheld"),
        (1e30, "limit"),
    ],
)
def test_what_is_no_count_is_refused(cell, message):
    frame = COUNTS.astype({"n_patients": object})
    frame.loc[3, "n_patients"] = cell
    table = table_from_frame(frame)
    with pytest.raises(InputError, match=message.replace("5", str(table.lines[3]))):
        build_cohort(table, study())


@pytest.mark.parametrize(
    "keys",
    [
        {"covariates": ["sex", "N patients"]},
        {"include": ["n_patients > 5"]},
        {"derived": {"twice": "2 * n_patients"}},
        {"id": "row"},
        {"read": {"one_row_per": "stage"}},
    ],
)
def test_a_count_has_no_other_role_and_no_id(keys):
    with pytest.raises(InputError, match="n_patients"):
        study(**keys)


def test_counts_are_known_by_their_values_among_row_numbers_and_percentages():
    frame = COUNTS.rename(columns={"n_patients": "Anzahl"})
    frame = frame.assign(id=range(1, 241), percent=frame["Anzahl"] / 200)
    table = table_from_frame(frame)
    found = Found(table, study(count=None, id="id", covariates=["sex", "Anzahl"]))
    mended = found.press("Count each row as Anzahl patients").cohort
    assert (len(mended), mended.study.covariates) == (20_000, ("sex",))
    guessed = parse_study(guess_file(table).text)
    assert (guessed.count, guessed.id) == ("Anzahl", None)
    assert guessed.covariates == tuple(KEYS["covariates"])


def test_counted_times_get_the_horizon_of_their_patients():
    cells = pd.MultiIndex.from_product(
        [["F", "M"], ["A", "B"], range(1, 37), [0, 1]], names=["sex", "treatment", "months", "died"]
    ).to_frame(index=False)
    cells["n_patients"] = np.random.default_rng(0).poisson(40 * 0.85 ** cells["months"])
    ours, full = (
        parse_study(guess_file(table_from_frame(f)).text) for f in (cells, in_full(cells))
    )
    assert (ours.count, ours.outcome) == ("n_patients", full.outcome)


@pytest.mark.parametrize("name", ["count", "n_patients", "age"])
def test_patients_with_a_whole_number_each_are_no_cross_table(name):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        frame = in_full(COUNTS).sample(rng.integers(40, 400), random_state=seed)
        frame[name] = rng.integers(1, 90, len(frame))
        assert not having(Found(table_from_frame(frame), study(count=None)), "unstated-count")


@pytest.mark.parametrize(
    ("frame", "mapping", "own"),
    [
        (FEW, None, None),
        (FEW, None, study()),
        (in_full(FEW), None, None),
        (FEW.rename(columns={"n_patients": "Freq"}), {"columns": {"n_patients": "Freq"}}, None),
    ],
)
def test_another_cohort_may_be_counted_or_written_out(frame, mapping, own):
    first = table_from_frame(COUNTS)
    cohort = build_cohort(first, study(eligible={"Resection": 'stage != "III"'}))
    other = other_cohort(
        Translation(
            first_columns(first, cohort), cohort, table_from_frame(frame), own, as_mapping(mapping)
        )
    )
    assert list(other.read.covariates["stage"]) == list(in_full(FEW)["stage"])
    assert other.cohort.patients == FEW["n_patients"].sum()
    assert other.cohort.eligible[:, 1].tolist() == list(in_full(FEW)["stage"] != "III")
