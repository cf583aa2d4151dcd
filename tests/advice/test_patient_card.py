"""One patient's card, from their values or from a row of a table."""

from dataclasses import replace

import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.patient.reasons import Reason
from mlitr_core.cli.main import main
from mlitr_core.errors import InputError
from mlitr_core.findings import Audience
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.documents.patient_card import patient_card
from tests.advice.cohorts import fit_trial, trial, trial_frame

VALUES = {"x": -0.8, "z": 0.0, "stage": "I"}
ROWS = pd.DataFrame(
    {"ID": ["a", "b", "c", "d"], "x": ["-0.8", "0.8", "many", "<0.5"], "z": 0, "stage": "I"}
)


def test_a_rows_card_says_what_the_batch_says_of_that_row():
    table = table_from_frame(ROWS)
    batch = mlitr.recommend(trial(), table)
    cards = [patient_card(trial(), table, row).advice for row in range(1, 5)]
    assert (
        [card.arm or "" for card in cards] == batch["recommended"].tolist() == ["A", "B", "", "B"]
    )
    assert cards[2].sentence == batch["problem"][2]
    assert batch["notes"][3] in " ".join(cards[3].cautions) != ""
    typed = patient_card(trial(), VALUES, name="a")
    assert typed.html == patient_card(trial(), table, 1, name="a").html


@pytest.mark.parametrize(
    ("patient", "row"),
    [*((table_from_frame(ROWS), n) for n in (0, -1, 5, None)), (VALUES, 1), ({"xx": 1}, None)],
)
def test_no_card_is_made_for_a_patient_who_is_in_doubt(patient, row):
    with pytest.raises(InputError):
        patient_card(trial(), patient, row)


def test_one_bar_is_no_panel():
    made = patient_card(trial(), VALUES)
    for rest, bars in ((0.0, 0), (1.0, 2), (-1.0, 2)):
        advice = replace(made.advice, reasons=(Reason("x", 2.0),), rest=rest)
        assert replace(made, advice=advice).fragment.count("<i style") == bars


def test_a_note_to_the_analyst_is_not_on_the_card():
    analysis = fit_trial(
        trial_frame().filter(["x", "arm", "score"]).assign(unit=1), "score", ("x", "unit")
    )
    assert [each.code for each in analysis.concerns.findings] == ["constant-covariate"]
    words = analysis.concerns.gravest(Audience.BEDSIDE)
    assert words not in patient_card(analysis, {"x": 0.5, "unit": 1}).html


def test_arms_whose_names_are_plain_words_are_set_off_in_every_sentence():
    names = "neither", "both", "none"
    analysis = fit_trial(trial_frame(arms=names))
    card = patient_card(analysis, VALUES | {"stage": "IV"}, rule_out=["neither"]).advice
    said = " ".join([card.headline.leaning, card.sentence, *card.cautions, card.evidence])
    for name in names:
        assert said.count(name) == said.count(f"“{name}”") > 0


def test_the_command_writes_the_card_of_its_row(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    mlitr.save(trial(), "rule.mlitr")
    ROWS.to_csv("new.csv", index=False)

    def run(*flags):
        with pytest.raises(SystemExit) as stopped:
            main(["card", "rule.mlitr", "new.csv", "-o", "card.html", *flags])
        return stopped.value.code, (tmp_path / "card.html").read_text("utf-8")

    analysis, table = mlitr.load("rule.mlitr"), mlitr.read_table("new.csv")
    assert run("--row", "2") == (0, patient_card(analysis, table, 2).html)
    assert "b (patient 2 of 4 in new.csv)" in capsys.readouterr().err
    without = patient_card(analysis, table, 2, rule_out=["B"])
    limited = patient_card(analysis.with_limit("B", 0), table, 2)
    assert "B" not in (without.advice.arm, limited.advice.arm)
    assert run("--row", "2", "--rule-out", "B") == (0, without.html)
    assert run("--row", "2", "--scarce", "B", "--share", "0") == (0, limited.html)
    for flags in (["--row", "5"], [], ["--row", "1", "--rule-out", "Z"]):
        assert run(*flags) == (2, limited.html)
