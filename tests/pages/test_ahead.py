from threading import Event

import pytest

from pages.frame import state
from pages.frame.server.internals import browser_scripts


def test_the_code_for_charts_and_tables_is_where_it_is_loaded_from():
    assert [path.split(".")[0] for path in browser_scripts()] == [
        "static/js/PlotlyChart",
        "static/js/DataFrame",
    ]


@pytest.mark.parametrize("is_busy", [False, True])
def test_work_begun_ahead_is_done_once_and_never_waits_behind_other_work(is_busy, monkeypatch):
    monkeypatch.setattr(state.st, "session_state", {})
    calls, free = [], Event()

    def doubled(number):
        calls.append(number)
        return 2 * number

    state.IN_BACKGROUND.submit(free.wait, 60 * is_busy)
    state.cache_ahead(doubled, 4)
    try:
        assert [state.cached(doubled, 4) for _ in range(2)] == [8, 8]
    finally:
        free.set()
    state.IN_BACKGROUND.submit(int).result()
    assert calls == [4]
