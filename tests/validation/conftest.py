import pytest

import mlitr_core as mlitr
from tests.validation.hospitals import STUDY, hospital


@pytest.fixture(scope="session")
def fitted():
    """A rule from the first hospital."""
    return mlitr.fit(hospital(1), STUDY, "outcome-model", folds=2, repeats=1, jobs=1)
