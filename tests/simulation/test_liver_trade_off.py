"""The liver cohort's causes of death and its complication, against their stated truth."""

import numpy as np
import pandas as pd
import pytest

from mlitr_core.cohort.observed_survival import aalen_johansen
from mlitr_core.observed import Competing
from mlitr_core.simulation import hcc


def test_the_other_columns_are_as_without_them():
    plain, full = (hcc.draw_hcc(milan=True, trade_off=each) for each in (False, True))
    pd.testing.assert_frame_equal(full[plain.columns], plain)
    assert ((full["Status by cause"] == "Alive") == (plain["Status"] == "Alive")).all()


@pytest.mark.long
def test_drawn_patients_have_the_true_risks_and_time_lost_in_every_arm_and_age_group():
    frame = hcc.draw_hcc(300_000, seed=1, trade_off=True)
    codes = {f"Died of {cause.lower()}": code for code, cause in enumerate(hcc.CAUSES)}
    cause = frame["Status by cause"].map(codes | {"Alive": -1}).to_numpy()
    outcome = Competing(frame["Follow-up (months)"], cause >= 0, hcc.HORIZON, cause, 3)
    for (arm, _), own in frame.groupby(["Treatment", frame[hcc.AGE] > 62]):
        code, found = hcc.ARMS.index(arm), aalen_johansen(outcome[own.index.to_numpy()])
        pairs = [
            (found.risk[:, -1], hcc.true_incidence(own)),
            (found.lost(hcc.HORIZON) / hcc.HORIZON, hcc.true_time_lost(own) / hcc.HORIZON),
            ((own[hcc.COMPLICATION] == "Yes").mean(), hcc.true_complication(own)),
        ]
        for drawn, true in pairs:  # three standard errors in the smallest group
            np.testing.assert_allclose(drawn, true[:, code].mean(axis=0), atol=0.01)


def test_weighing_the_complication_changes_the_best_arm_for_many():
    frame = hcc.draw_hcc()
    months, harm = hcc.true_restricted_means(frame), hcc.true_complication(frame)
    assert 0.2 < np.mean(months.argmax(axis=1) != (months - 6 * harm).argmax(axis=1)) < 0.6
