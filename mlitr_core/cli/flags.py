"""The arguments that several commands share, and the library's keywords that they stand for."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mlitr_core.errors import InputError

Data = Annotated[Path, Argument(metavar="DATA", help="Table of treated patients.")]
Saved = Annotated[Path, Argument(metavar="FILE.mlitr", help="From mlitr fit or the dashboard.")]
StudyFile = Annotated[Path, Option("--study", metavar="FILE", help="Study file (TOML).")]
Output = Annotated[Path, Option("--output", "-o", metavar="FILE", help="File to write.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Robustness = Annotated[
    bool, Option("--robustness", help="Also try the conclusion under other reasonable analyses.")
]
Gain = Annotated[
    float | None,
    Option(help="Say how many patients would show this gain: in the outcome's unit, or a share."),
]

Folds = Annotated[int, Option(help="Cross-validation folds.")]
Repeats = Annotated[int | None, Option(help="Random splits. Default: by cohort size.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same numbers.")]
Jobs = Annotated[int | None, Option(min=1, help="Worker processes. Default: all cores.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Dask scheduler. Its workers get patient data.")
]

Kernel = Annotated[str | None, Option(metavar="gaussian|linear|polynomial", help="SVM kernel.")]
Width = Annotated[float | None, Option(help="Gaussian width. Default: the median distance.")]
Degree = Annotated[int | None, Option(help="Degree of the polynomial kernel.")]
Gamma = Annotated[float | None, Option(help="RAMSVM's mix of its two losses, 0 to 1.")]
Penalties = Annotated[str | None, Option(metavar="A,B,...", help="Penalties to tune over.")]
Neighbours = Annotated[int | None, Option(help="Matches from each arm.")]
Radius = Annotated[float | None, Option(help="Match everyone within this distance.")]
Caliper = Annotated[float | None, Option(help="Largest propensity gap within a match.")]
Imputation = Annotated[
    str | None, Option(metavar="censored|all", help="Which survival times to impute.")
]


def settings(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords for `compare` or `fit`, from a command's parsed flags."""
    not_settings = ("data", "study_file", "output", "as_json", "gain")
    chosen = {
        name: value
        for name, value in flags.items()
        if value is not None and name not in not_settings
    }
    if "methods" in chosen:
        chosen["methods"] = items(chosen["methods"])
    if "penalties" in chosen:
        try:
            chosen["penalties"] = [float(item) for item in items(chosen["penalties"])]
        except ValueError as error:
            raise InputError("--penalties takes numbers with commas, as in 0.01,0.1,1.") from error
    return chosen


def items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]
