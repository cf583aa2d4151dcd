"""An analysis as a Python script that runs it again."""

from dataclasses import asdict
from typing import Any

from mlitr_core import __version__
from mlitr_core.analysis import Analysis
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.learners.options import Options
from mlitr_core.reading.table import Table
from mlitr_core.sharing.study import tells_of_patients
from mlitr_core.simulation.examples import EXAMPLES

SCRIPT = "reproduce_analysis.py"
_WIDTH = 100


def python_script(analysis: Analysis) -> str:
    """It names the table's file, and holds nothing of a patient: a study that may is read from
    `study.toml`. Whatever the user named is written as a literal, and never in a comment."""
    analysis.require_patients("A script")
    cohort, comparison, rule = analysis.cohort, analysis.comparison, analysis.rule
    if cohort is None or comparison is None:
        raise InputError("This analysis has no current comparison to reproduce. Run one first.")
    settings = comparison.settings
    splits = {"folds": settings.folds, "repeats": comparison.repeats}
    keys: dict[str, Any] = {"methods": list(settings.methods), **splits, "seed": settings.seed}
    keys |= _changed(settings.options)
    if settings.protocol == "paper":
        keys["protocol"] = "paper"
    tests = {
        "centres": bool(analysis.centres) and analysis.rule_is_primary,
        "robustness": bool(analysis.robustness),
    }
    keys |= {"by_centre": True} if tests["centres"] else {}
    keys |= {"robustness": True} if tests["robustness"] else {}
    lines = [
        f'"""From the dashboard of mlitr {__version__}. It holds no patient\'s data."""',
        "",
        "import mlitr_core as mlitr",
        "",
        *_inputs(analysis.table, cohort),
        "",
        *_omissions(analysis),
        _call("comparison = mlitr.compare", keys),
        "print(comparison)",
        *(f"print(comparison.{name})" for name, was_run in tests.items() if was_run),
    ]
    if rule is not None:
        own = {"method": rule.method, **splits, "seed": rule.seed, **_changed(rule.options)}
        lines += ["", _call("analysis = mlitr.fit", own), "print(analysis)"]
        scarce = rule.cap and f", scarce={(cohort.arms[rule.cap.arm], float(rule.cap.share))!r}"
        lines += ["", "# The limit on a scarce treatment applies from here on."] if scarce else [""]
        lines.append(f"advice = analysis.recommend(table{scarce or ''})")
    return "\n".join([*lines, ""])


def table_file(table: Table) -> str:
    """A table that came from no file is offered as one."""
    return "cohort.csv" if table.format == "data frame" else table.name


def _inputs(table: Table, cohort: Cohort) -> list[str]:
    lines = [f"study = mlitr.{cohort.study!r}"]
    if tells_of_patients(table, cohort):
        lines = [
            "# The study may tell of particular patients, so download its file into this folder.",
            "study = mlitr.load_study('study.toml')",
        ]
    for name, example in EXAMPLES.items():
        if table.name == example.file and table.frame.equals(example.load()[0].frame):
            return [*lines, f"table = mlitr.load_example({name!r})"]
    return [
        *lines,
        f"# Put the table in this folder: {len(table):,} rows and {len(table.columns):,} columns.",
        f"table = mlitr.read_table({table_file(table)!r}, study)",
    ]


def _omissions(analysis: Analysis) -> list[str]:
    lines = []
    if not analysis.edition.is_reproducible:
        lines.append("# The dashboard's results are from an earlier mlitr, so these will differ.")
    if analysis.centres and not analysis.rule_is_primary:
        lines.append("# To test the rule centre by centre, put its method first: by_centre=True.")
    if analysis.validations:
        lines.append("# Tests on other cohorts need their tables, and are left out: see validate.")
    return lines


def _changed(options: Options) -> dict[str, Any]:
    usual = asdict(Options())
    return {name: value for name, value in asdict(options).items() if value != usual[name]}


def _call(start: str, keys: dict[str, Any]) -> str:
    arguments = ["table", "study", *(f"{name}={value!r}" for name, value in keys.items())]
    if len(line := f"{start}({', '.join(arguments)})") <= _WIDTH:
        return line
    return "\n".join([f"{start}(", *(f"    {each}," for each in arguments), ")"])
