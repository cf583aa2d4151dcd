"""How another cohort differs from the first, in words that tell of no few patients."""

import re

import numpy as np
import pytest

from mlitr_core.impersonal import FEW
from mlitr_core.validation.shift import shifts


def shift_of(fitted, name, values, share=1.0):
    covariates = fitted.cohort.covariates.iloc[: len(values)].copy()
    covariates[name] = covariates[name].where(covariates[name].isna(), values)
    found = shifts(fitted.cohort, covariates, np.full(len(values), share))
    return next(each for each in found if each.covariate == name)


@pytest.mark.parametrize(
    ("quartiles", "shown"),
    [
        ([51.37, 63.42, 70.91], [63, 51, 71]),
        ([5.137, 86.42, 7091.3], [86, 5.1, 7100]),
        ([2003, 2005, 2009], [2005, 2003, 2009]),
        ([0, 0, 0], [0, 0, 0]),
    ],
)
def test_quartiles_keep_two_digits_or_those_that_tell_them_apart(fitted, quartiles, shown):
    found = shift_of(fitted, "age", np.repeat(quartiles, 20).astype(float))
    assert [float(each) for each in re.findall(r"[\d.]+", found.here)] == shown


def test_under_ten_patients_have_no_share_however_many_rows(fitted):
    for men, share, is_told in ((9, 1.0, False), (12, 1.0, True), (12, 0.5, False)):
        found = shift_of(fitted, "sex", ["Male"] * men + ["Female"] * 50, share)
        assert (FEW not in found.here) == is_told
