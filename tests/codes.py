"""Ask what a result found by codes and values, which outlast any rewording."""

from mlitr_core.findings import CATALOGUE


def codes(result):
    return [each.code for each in result.findings]


def having(result, code):
    """A code that no longer exists fails here, where `not in` would pass unseen."""
    assert code in CATALOGUE
    return [each for each in result.findings if each.code == code]


def told(result, code, *names):
    """The named values of the one finding that has this code; None for any that it lacks."""
    [found] = having(result, code)
    return [found.values.get(name) for name in names]
