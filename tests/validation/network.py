"""Four of the `hospitals` in one table."""

import pandas as pd

from mlitr_core.study.definition import make_study
from tests.validation.hospitals import KEYS, hospital

BY_SITE = make_study(KEYS | {"centre": "site"})


def network(n=80, effect=1.0, shares=None):
    """`shares` gives some centres their own habits."""
    parts = [
        hospital(seed, n, effect, (shares or {}).get(site, (0.4, 0.4, 0.2))).assign(site=site)
        for seed, site in enumerate(["Bath", "Hull", "Leeds", "York"])
    ]
    return pd.concat(parts, ignore_index=True).assign(id=lambda frame: frame.index + 1)
