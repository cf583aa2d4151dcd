"""Each common trap in a table is found by some check."""

import numpy as np
import pytest

from mlitr_core.findings import Arm, Cell, phrase
from tests.checks.findings import FRAME, changed, column, found_in
from tests.codes import told
from tests.reading.samples import DATES, TIMES

DEAD = FRAME["status"] == "Dead"
COPY = phrase("copy-of-outcome")


@pytest.mark.parametrize(
    ("frame", "keys", "code", "values"),
    [
        (
            changed(id=([0, 1], "7")),
            {},
            "repeated-rows",
            {"first": Cell("1"), "second": Cell("2"), "key": column("id")},
        ),
        (FRAME.assign(age=np.arange(120) + 1000), {}, "id-as-covariate", {"column": column("age")}),
        (FRAME.assign(site="North"), {}, "constant-covariate", {"column": column("site")}),
        (FRAME.assign(albi=""), {}, "blank-covariate", {"column": column("albi")}),
        (
            FRAME.assign(age=FRAME["days"] / 30.4),
            {},
            "later-covariate",
            {"column": column("age"), "sign": COPY},
        ),
        (FRAME.assign(site=DEAD), {}, "later-covariate", {"column": column("site"), "sign": COPY}),
        (
            changed(arm=([0], "TACE")),
            {},
            "small-arm",
            {"arm": Arm("TACE"), "column": column("arm"), "patients": 1},
        ),
        (
            changed(FRAME.replace("LR", "Resection"), arm=([0], "Resektion")),
            {},
            "arms-spelt-alike",
            {"arms": (Arm("Resection"), Arm("Resektion"))},
        ),
        (
            FRAME.assign(site=[f"T{i % 25}" for i in range(120)]),
            {},
            "many-categories",
            {"count": 25},
        ),
        (FRAME[:60], {}, "small-cohort", {"patients": 60}),
        (
            changed(age=([0], 999)),
            {},
            "code-in-covariate",
            {"key": Cell('add missing = { "age" = [999] } under [read]')},
        ),
        (
            changed(afp=([0, 1], ["<5", ">1210"])),
            {},
            "limit-for-value",
            {"column": column("afp"), "count": 2},
        ),
        (
            changed(afp=([0, 1], [1, "clotted"])),
            {},
            "text-among-numbers",
            {"count": 1, "cells": (Cell("clotted"),)},
        ),
        (
            changed(FRAME.assign(age=FRAME["age"] % 4), age=([0], "4a")),
            {},
            "numbers-read-as-categories",
            {"column": column("age")},
        ),
        (
            changed(status=([0], "Deceased")),
            {},
            "censored-competing-event",
            {"deaths": 1, "column": column("status")},
        ),
        (
            changed(status=([0], "Lost")),
            {},
            "several-statuses",
            {"cells": (Cell("Alive"), Cell("Lost")), "censored": True},
        ),
        (
            changed(died=([0], "unknown")),
            {"outcome": DATES},
            "unknown-event-dates",
            {"column": column("died"), "patients": 1},
        ),
        (changed(days=(range(15), "")), {}, "many-left-out", {"lost": 15, "patients": 120}),
        (
            FRAME,
            {"outcome": TIMES | {"horizon": 5000}},
            "horizon-beyond-follow-up",
            {"horizon": 5000},
        ),
        (
            FRAME,
            {"arms": {"LT": "A", "LR": "B"}},
            "other-treatments",
            {"patients": 40, "cells": (Cell("RFA"),)},
        ),
        (
            FRAME.assign(CNSR=(~DEAD).astype(int)),
            {"outcome": TIMES | {"event": "CNSR", "event_values": [1]}},
            "censoring-flag",
            {"column": column("CNSR")},
        ),
    ],
)
def test_a_trap_is_named_before_the_run(frame, keys, code, values):
    assert told(found_in(frame, **keys), code, *values) == list(values.values())
