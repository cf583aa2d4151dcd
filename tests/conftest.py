import gc
import os
from pathlib import Path

import pytest

gc.set_threshold(20_000)  # at the usual 700, collecting takes a twenty-fifth of the tests' time


def pytest_collection_finish():
    """Spare the collector the libraries and the tests themselves, which live to the end."""
    gc.freeze()


@pytest.fixture(scope="session")
def outside_data():
    """The folder of public data files that the repository does not carry."""
    folder = os.environ.get("MLITR_REFERENCE_DATA")
    if not folder:
        pytest.skip("MLITR_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture(autouse=True)
def data_folder(tmp_path_factory, monkeypatch):
    """Keep every test away from the user's own saved analyses."""
    folder = tmp_path_factory.mktemp("mlitr-home")
    monkeypatch.setenv("MLITR_HOME", str(folder))
    return folder
