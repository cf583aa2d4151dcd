"""Write the current format's kept files: `python -m tests.storage.make_kept_file`.

Run it once for each new format version. The files of released versions are never remade.
"""

from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args, get_type_hints

import mlitr_core as mlitr
from mlitr_core.analysis import Analysis
from mlitr_core.simulation.hcc import draw_hcc, hcc_study
from mlitr_core.storage.archive import FORMAT_VERSION

KEPT = Path(__file__).with_name("kept")


def stored_fields(kind=Analysis):
    """Every `Class.field` that a file can hold, whether or not the kept file does."""
    if not is_dataclass(kind):
        return set().union(*map(stored_fields, get_args(kind)))
    names = [field.name for field in fields(kind) if field.init]
    inner = (stored_fields(get_type_hints(kind)[name]) for name in names)
    return {f"{kind.__name__}.{name}" for name in names}.union(*inner)


def main():
    KEPT.mkdir(exist_ok=True)
    (KEPT / f"format-{FORMAT_VERSION}.txt").write_text("\n".join(sorted(stored_fields())) + "\n")
    analysis = mlitr.fit(draw_hcc(200), hcc_study(), folds=2, repeats=1, jobs=1)
    mlitr.save(analysis, KEPT / f"format-{FORMAT_VERSION}.mlitr")
    advice = mlitr.recommend(analysis, draw_hcc(12, seed=1))
    advice.to_csv(KEPT / f"format-{FORMAT_VERSION}.csv", index=False)


if __name__ == "__main__":
    main()
