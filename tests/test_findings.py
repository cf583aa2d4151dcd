"""The catalogue of findings, and what each audience reads of one."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mlitr_core
from mlitr_core.findings import (
    AT_BEDSIDE,
    CATALOGUE,
    PHRASES,
    SEVERITIES,
    Arm,
    Audience,
    Cell,
    ColumnName,
    Finding,
    Rows,
    Term,
    by_harm,
    finding,
    phrase,
    texts,
)
from mlitr_core.wording.templates import gaps

SOURCES = [path.read_text("utf-8") for path in Path(mlitr_core.__file__).parent.rglob("*.py")]
SHARED = (Audience.DOCUMENT, Audience.BEDSIDE)


def calls(function):
    """Each call that names its template, with the names of the values that it gives."""
    trees = (ast.parse(source) for source in SOURCES if f"{function}(" in source)
    for node in (node for tree in trees for node in ast.walk(tree)):
        is_call = isinstance(node, ast.Call) and getattr(node.func, "id", "") == function
        if is_call and isinstance(node.args[0], ast.Constant):
            yield node.args[0].value, {keyword.arg for keyword in node.keywords}


def sentences(code):
    entry = CATALOGUE[CATALOGUE[code].get("like", code)]
    return entry["text"] + entry.get("advice", "")


@pytest.mark.parametrize(
    ("function", "template"), [("finding", sentences), ("phrase", PHRASES.get)]
)
def test_every_call_gives_just_the_values_that_its_template_takes(function, template):
    found = list(calls(function))
    assert len(found) > 10
    for name, given in found:
        taken = gaps(template(name))
        assert given == taken or (None in given and given - {None} <= taken), name


def test_every_template_is_used_and_the_catalogue_is_in_order_of_severity():
    assert [
        name for name in (*CATALOGUE, *PHRASES) if all(f'"{name}"' not in s for s in SOURCES)
    ] == []
    ranks = [SEVERITIES.index(entry["severity"]) for entry in CATALOGUE.values()]
    assert ranks == sorted(ranks)


def test_every_warning_that_can_reach_a_card_has_words_for_it_from_its_own_values():
    for code, entry in CATALOGUE.items():
        if entry["severity"] != "note" and entry.get("topic") not in ("validation", "centres"):
            assert gaps(AT_BEDSIDE[code]) <= gaps(sentences(code)) | {"further"}, code


def test_a_card_keeps_the_reason_for_harmless_and_the_first_words_if_a_value_is_lacking():
    found = finding("later-covariate", column=ColumnName("stay"), sign=phrase("named-as-later"))
    excused = replace(found, values={**found.values, "harmless": Term("Known before.")})
    assert excused.text(Audience.BEDSIDE) == f"{found.text(Audience.BEDSIDE)} Known before."
    assert replace(found, template="Old.", values={}).text(Audience.BEDSIDE) == "Old."


def test_each_audience_reads_only_what_is_for_it():
    values = {"column": ColumnName("alb", "Albumin"), "cell": Cell("x"), "rows": Rows(2, (4, 7))}
    found = Finding(
        "any", "note", "{column}[[ is {cell}]] in {rows}.", "Mend<< {column:key}>>.", values
    )
    assert {audience: found.text(audience) for audience in Audience} == {
        Audience.COMMAND: '"Albumin" is "x" in 2 rows (4, 7). Mend "alb".',
        Audience.SCREEN: '"Albumin" is "x" in 2 rows (4, 7). Mend.',
        Audience.DOCUMENT: '"Albumin" in 2 rows. Mend.',
        Audience.BEDSIDE: "“Albumin” in 2 rows.",
    }
    assert found.to_json()["columns"] == ["alb"]


@pytest.mark.parametrize("style", ["", ":bare", ":quoted", ":key", ":or", ":;", ":.2f", ":row"])
def test_no_template_can_pass_a_cell_on(style):
    cell = Cell("Okafor")
    for value in (cell, (Arm("A"), cell), phrase("is-among", cells=[cell])):
        for template in (f"{{x{style}}}", f"[[{{x{style}}}||none]]", f"<<{{x{style}}}>>"):
            found = Finding("any", "note", template, template, {"x": value})
            assert "Okafor" in found.text(Audience.COMMAND)
            assert not any("Okafor" in found.text(audience) for audience in SHARED)


def test_a_value_is_never_read_as_a_template():
    values = {"arm": Arm("[[{cell}]]"), "cell": Cell("Okafor")}
    assert Finding("any", "note", "{arm}", "", values).text(Audience.COMMAND) == '"[[{cell}]]"'


def test_bare_text_is_refused():
    with pytest.raises(TypeError):
        finding("blank-covariate", column="age")


def test_findings_that_differ_only_in_their_cells_are_passed_on_as_one():
    found = [
        finding("limit-for-value", column=ColumnName("afp"), count=np.int64(2), example=Cell(text))
        for text in ("<5", "<7", "<5")
    ]
    assert [len(texts(by_harm(found), each)) for each in Audience] == [2, 2, 1, 1]
