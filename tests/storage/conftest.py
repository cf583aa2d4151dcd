import pytest

from mlitr_core.advice.patient import certainty
from mlitr_core.findings import CATALOGUE


@pytest.fixture
def as_sure_as_released(monkeypatch):
    """Formats 1 and 2's releases named a winner whatever the findings and the study's intervals."""
    for entry in CATALOGUE.values():
        monkeypatch.setitem(entry, "spares_winner", True)
    monkeypatch.setattr(certainty, "_not_ruled_out", lambda *_: False)
