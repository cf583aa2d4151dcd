"""The commands' JSON gives each warning as data too."""

import json
from pathlib import Path

import pytest

import mlitr_core as mlitr
from mlitr_core.findings import CATALOGUE
from tests.validation.hospitals import STUDY, hospital
from tests.validation.network import BY_SITE, network

QUICK = "--methods outcome-model --folds 2 --repeats 1 --jobs 1"
OF_THE_TABLE = {"mostly-blank": ["bilirubin"], "text-among-numbers": ["age"]}


@pytest.fixture(autouse=True)
def files(run):
    frame = network().astype({"age": object})
    frame.loc[5, "age"], frame.loc[:3, "site"] = "see notes", None
    frame.loc[frame.index % 5 > 1, "bilirubin"] = None
    frame.to_csv("data.csv", index=False)
    Path("study.toml").write_text(BY_SITE.to_toml(), encoding="utf-8")


def columns_by_code(content):
    """Having seen that the findings are the warnings, one for one, the most harmful first."""
    rows = content["findings"]
    assert [row["text"] for row in rows] == content["warnings"]
    assert [row["severity"] for row in rows] == [CATALOGUE[row["code"]]["severity"] for row in rows]
    codes = [row["code"] for row in rows]
    assert codes == sorted(codes, key=list(CATALOGUE).index)
    return {row["code"]: row["columns"] for row in rows}


def test_check(run):
    content = json.loads(run("mlitr check data.csv --study study.toml --json").out)
    assert columns_by_code(content).items() >= OF_THE_TABLE.items()


def test_compare_and_its_centres(run):
    command = f"mlitr compare data.csv --study study.toml --by-centre {QUICK} --json"
    content = json.loads(run(command).out)
    assert columns_by_code(content).items() >= OF_THE_TABLE.items()
    centres = columns_by_code(content["centres"])
    assert (centres["few-centres"], centres["blank-centre"]) == ([], ["site"])


def test_validate(run):
    fitted = mlitr.fit(hospital(9), STUDY, "outcome-model", folds=2, repeats=1, jobs=1)
    mlitr.save(fitted, "rule.mlitr")
    content = json.loads(run("mlitr validate rule.mlitr data.csv --jobs 1 --json").out)
    assert columns_by_code(content).items() >= OF_THE_TABLE.items()
