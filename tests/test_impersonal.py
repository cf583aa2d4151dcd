"""Findings that may leave the hospital."""

import json
import re

import pytest

from mlitr_core.findings import (
    CATALOGUE,
    Arm,
    Audience,
    Cell,
    ColumnName,
    Remedy,
    Rows,
    Term,
    finding,
    phrase,
)
from mlitr_core.impersonal import FEW, impersonal
from mlitr_core.storage.codec import Source
from mlitr_core.storage.schema import FINDINGS
from mlitr_core.wording.templates import gaps
from tests.validation.hospitals import STUDY

AGE = ColumnName("age")


def numbers(found):
    [safe] = impersonal([found])
    return [int(each) for each in re.findall(r"\d+", safe.text(Audience.COMMAND))]


def in_arms(*counts):
    arms = (phrase("count-in-arm", count=n, arm=Arm(a)) for n, a in zip(counts, "AB", strict=True))
    rows, by_arm = Rows(sum(counts), (777, 778)), phrase("by-arm", counts=arms)
    return finding("alive-elsewhere", column=AGE, rows=rows, by_arm=by_arm)


def test_no_cell_row_or_remedy_is_stored_and_the_rest_is():
    found = finding(
        "code-in-covariate",
        [Remedy("Mend", STUDY)],
        column=AGE,
        codes=Cell("98765"),
        span=Cell("31 to 87"),
        key=Cell("98765"),
        rows=Rows(3, (777, 778, 779)),
        use=Term("as a number"),
    )
    stored = FINDINGS.encode(impersonal([found]), None)
    assert set(re.findall(r"\d+", json.dumps(stored))) == {"10"}
    [safe] = FINDINGS.decode(stored, Source(None))
    assert (safe.code, safe.severity, safe.columns) == (found.code, "warning", ["age"])
    assert not safe.remedies
    assert impersonal([safe]) == (safe,)


def test_a_small_count_follows_from_no_other():
    assert numbers(in_arms(23, 41)) == [64, 23, 41]
    assert numbers(in_arms(23, 0)) == [23, 23, 0]
    assert numbers(in_arms(21, 3)) == numbers(in_arms(18, 6)) == [20, 20, 10]
    assert numbers(finding("many-left-out", lost=4, patients=37)) == [10, 37]
    assert numbers(finding("same-patients", shared=236, patients=240)) == [240]
    assert numbers(finding("few-events", events=7, arms=3)) == [10, 3]
    assert numbers(finding("heavy-weights", arm=Arm("A"), patients=42, effective=6.3)) == [42, 10]


def test_shares_and_a_patients_own_numbers_are_rounded_or_left_out():
    assert numbers(finding("mostly-blank", column=AGE, share=7 / 26)) == [30]
    assert (
        numbers(finding("arm-untested", fewest=10, arms=[Arm("A")], diverted=Term("2%")))
        == [10] * 2
    )
    for cut, told in ((65.0, [50, 65]), (64.37, [50])):
        group = phrase(
            "shut-out", patients=50, condition=phrase("at-most", cut=cut), arms=[Arm("A")]
        )
        assert numbers(finding("deciding-covariate", column=AGE, group=group)) == told


def test_a_note_that_is_nothing_without_its_patients_is_dropped():
    note = Term("3 of 200 training patients had no match.")
    caution = finding("method-caution", method=Term("M"), noted=1, folds=5, note=note)
    assert impersonal([finding("saved-and-rechecked", text=Cell("x")), caution]) == ()


@pytest.mark.parametrize("code", sorted(set(CATALOGUE) - {"saved-and-rechecked"}))
def test_every_finding_is_still_a_sentence_with_its_counts_blurred(code):
    template = finding(code).template + finding(code).advice
    counts = {"patients", "rows", "count", "events", "late", "lost", "observed", "shared", "deaths"}
    values = {name: 7 if name in counts else Term("x") for name in gaps(template)}
    [safe] = impersonal([finding(code, **values)])
    for audience in Audience:
        text = safe.text(audience)
        assert code in ("many-categories", "several-statuses") or "7" not in text
        assert not re.search(rf"(^|\. |[Aa]bout |only ){FEW}|[{{}}\0]", text)
