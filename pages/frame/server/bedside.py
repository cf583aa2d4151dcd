"""What the visitors of a bedside page share: one rule, which nothing changes, and the processor."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mlitr_core.errors import InputError
from mlitr_core.jobs.warm_up import warm_up_card
from mlitr_core.parallel import one_thread
from mlitr_core.serving import served_rule
from mlitr_core.sharing.exported import ExportedRule
from pages.frame.server.access import rule_file

_TURN = threading.Lock()


def the_rule() -> ExportedRule:
    if not rule_file():
        raise InputError("This server has no bedside page. Start one with mlitr app --rule FILE.")
    return served_rule(rule_file())


def prepare_bedside() -> None:
    """Read the rule and make a card, so that the first visitor waits for neither."""
    with in_turn():
        warm_up_card(the_rule())


@contextmanager
def in_turn() -> Iterator[None]:
    """Python runs one thread at a time. Drawn side by side, every card would wait for the last."""
    with _TURN, one_thread():
        yield
