"""What to call the causes that a status tells apart, and which of them belong together."""

import re
from collections import Counter
from collections.abc import Sequence

from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.events import deaths_among, value_meanings, without_legend
from mlitr_core.meanings.vocabulary import says
from mlitr_core.reading.columns import Columns
from mlitr_core.wording.grammar import capitalised

OTHER, DEATH = "Other", "Death"
_FEW = 3
"""So few values each stay a cause of their own."""
_RARE = 0.1
"""Of the status's events. Among many values, a cause with fewer joins the others."""
_DEATH_OF = re.compile(rf"^\W*(\d\W+)?{named.DIED}\b\W*((of|from|by|due to)\b)?\W*", re.IGNORECASE)


def name_values(columns: Columns, status: str, levels: Sequence[str], events: int) -> list[str]:
    """The cause of each of these `levels` of a status that has so many `events` in all."""
    column, meanings = columns[status], value_meanings(columns, status)
    counts = column.counts
    living = [level for level in counts if not deaths_among([meanings[level]])]
    is_vital = len(living) <= 1 or not any(says(named.HARM, meanings[each]) for each in living)
    names = []
    for text in (meanings[level] for level in levels):
        if re.fullmatch(r"[\d.]+", text):
            text = f"{without_legend(column).strip()} {text}"
        names.append(capitalised(_bare(text) if is_vital else text))
    if len(levels) <= _FEW and not any(_family(name) == OTHER for name in names):
        return names
    families = [_family(name) for name in names]
    names = [
        family if family == OTHER or (family and families.count(family) > 1) else name
        for name, family in zip(names, families, strict=True)
    ]
    sizes = Counter[str]()
    for name, level in zip(names, levels, strict=True):
        sizes[name] += counts[level]
    if len(levels) <= _FEW:
        return names
    least = min(_RARE * events, max((n for name, n in sizes.items() if name != OTHER), default=0))
    return [name if sizes[name] >= least else OTHER for name in names]


def name_event(*texts: str) -> str:
    """For the event of which these names and values tell; "" if they do not say."""
    if says(r"\bor\b|free", *texts):
        return ""
    return next((name for name, pattern in named.EVENT_NAMES.items() if says(pattern, *texts)), "")


def _family(name: str) -> str:
    return next((each for each, pattern in named.CAUSE_FAMILIES.items() if says(pattern, name)), "")


def _bare(text: str) -> str:
    """Of "dead - prostatic ca", the words "prostatic cancer"."""
    return re.sub(r"\bca$", "cancer", _DEATH_OF.sub("", text)) or text
