"""Write the current format's kept files: `python -m tests.storage.make_kept_file`.

Run it once for each new format version. The files of released versions are never remade.
"""

from pathlib import Path

import mlitr_core as mlitr
from mlitr_core.simulation.hcc import draw_hcc, hcc_study
from mlitr_core.storage.archive import FORMAT_VERSION

KEPT = Path(__file__).with_name("kept")


def main():
    KEPT.mkdir(exist_ok=True)
    analysis = mlitr.fit(draw_hcc(200), hcc_study(), folds=2, repeats=1, jobs=1)
    mlitr.save(analysis, KEPT / f"format-{FORMAT_VERSION}.mlitr")
    advice = mlitr.recommend(analysis, draw_hcc(12, seed=1))
    advice.to_csv(KEPT / f"format-{FORMAT_VERSION}.csv", index=False)


if __name__ == "__main__":
    main()
