"""The small `.mlitr` file in which another hospital sends back the result of its test."""

import io
from collections.abc import Iterator
from functools import partial
from math import isclose
from pathlib import Path
from typing import IO, Any

import numpy as np

from mlitr_core import __version__
from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, treat_all
from mlitr_core.findings import Audience, texts
from mlitr_core.impersonal import FEWEST
from mlitr_core.reporting.tables import calibration as calibration_tables
from mlitr_core.reporting.tables import validation as tables
from mlitr_core.reporting.tables.outcomes import OutcomeTables
from mlitr_core.reporting.tables.values import value_table
from mlitr_core.sharing.exported import export_rule
from mlitr_core.storage.archive import DamageError, read_summary, unpacked, write_archive
from mlitr_core.storage.atomic import replacing
from mlitr_core.storage.codec import Source
from mlitr_core.storage.schema import VALIDATION
from mlitr_core.validation.mapping import Mapping
from mlitr_core.validation.result import Validation, card_line
from mlitr_core.validation.returned import for_return
from mlitr_core.validation.run import run_validation
from mlitr_core.validation.translation import Translation

HOLDS_RESULT = "validation"
"""What the manifest says that such a file `holds`."""
SUFFIX = ".mlitr"
_ABOUT_AS_MANY = 0.1


def is_result_name(name: str | Path) -> bool:
    """Whether a file that is given for testing a rule is a result, and not a table."""
    return Path(name).suffix.lower() == SUFFIX


def result_to_bytes(test: Validation, name: str) -> bytes:
    """The file, under the `name` that the first hospital will see."""
    test, stream = for_return(test, name), io.BytesIO()
    about = {"written_by": __version__, "holds": HOLDS_RESULT, "name": test.name}
    write_archive(stream, partial(VALIDATION.encode, test), about)
    return stream.getvalue()


def save_result(test: Validation, path: str | Path, name: str) -> Validation:
    """Write that file, and return what it holds."""
    content = result_to_bytes(sent := for_return(test, name), name)
    with replacing(Path(path)) as stream:
        stream.write(content)
    return sent


def refuse_result(stream: IO[bytes], name: str) -> None:
    """Where an analysis is wanted. The stream is left at its start."""
    if read_summary(stream, name).get("holds") == HOLDS_RESULT:
        raise InputError(
            f"{name} is the result of another hospital's test of a rule, and not an analysis. Open "
            "the analysis that the rule came from, and add this file on Validate, under Another "
            f"cohort; or run mlitr validate ANALYSIS.mlitr {name} --save."
        )
    stream.seek(0)


def load_result(path: str | Path, analysis: Analysis) -> Validation:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}. Check the path.") from error
    return result_from_bytes(content, Path(path).name, analysis)


def result_from_bytes(content: bytes, name: str, analysis: Analysis) -> Validation:
    """The result in the file called `name`. One that is not of the analysis's rule is refused."""
    analysis.rule_and_cohort()
    if (holds := read_summary(io.BytesIO(content), name).get("holds")) != HOLDS_RESULT:
        raise InputError(
            f"{name} is {'an exported rule' if holds == 'rule' else 'an analysis'}, and not the "
            "result of a test. Ask the other hospital for the file that they get from "
            '"Download the result" on Validate, or from mlitr validate --send.'
        )
    with unpacked(io.BytesIO(content), name) as (_, stored, take):
        test: Validation = VALIDATION.decode(stored, Source(take))
        if test.basis == analysis.rule_basis:
            _verify(test, analysis)
    if test.basis != analysis.rule_basis:
        raise InputError(
            f"{name} is the result for another rule, so it was not added. Add it to the analysis "
            "from which that rule was exported. If this one's data, study, settings or limit have "
            "changed since, export its rule again and have that tested."
        )
    if _is_of_own_table(test, analysis):
        raise InputError(
            f"{name} is of a test on this analysis's own table, so it was not added: a rule "
            "flatters the patients that it was learned from. If that table has others too, test "
            "the rule on it here, where the first ones are left out."
        )
    if here := [e for e in analysis.validations if e.repeats(test) and not e.is_returned]:
        raise InputError(
            f"{name} was not added: the rule has been tested here on the same table, as "
            f"{here[0].name}. To use this result instead, remove that test first."
        )
    return test


def _is_of_own_table(test: Validation, analysis: Analysis) -> bool:
    """A copy that was sorted or saved anew has another digest. So a test of about the cohort's size
    is made again here, on that table, to see whether it gives the same figures."""
    if test.digest == analysis.table.digest:
        return True
    size = analysis.rule_and_cohort()[1].patients
    if not analysis.has_patients or not isclose(test.patients, size, rel_tol=_ABOUT_AS_MANY):
        return False
    try:
        rule = export_rule(analysis)
        own = Translation(rule.first_columns, rule.cohort, analysis.table, None, Mapping())
        return run_validation(rule.frozen, own, rule.rule_basis).repeats(test)
    except InputError:
        return False


def _verify(test: Validation, analysis: Analysis) -> None:
    """It is also told in every way once, so that what cannot be shown is never kept."""
    if fault := next((fault for holds, fault in _claims(test, analysis) if not holds), None):
        raise DamageError(fault)
    for audience in Audience:
        texts(test.findings, audience)
    card_line([test])
    test.to_json()
    tables.shift_table(test, analysis.rule_and_cohort()[1])
    tables.flow_table(test)
    value_table(test, test.outcome)
    if test.parts:
        OutcomeTables.there(test).differences()
    if test.calibration:
        calibration_tables.arms_table(test.calibration, test.outcome)


def _claims(test: Validation, analysis: Analysis) -> Iterator[tuple[Any, str]]:
    rule, cohort = analysis.rule_and_cohort()
    tested = [arm for arm in test.arms if arm not in test.untested]
    yield test.is_returned and not test.is_removed, "it is not marked as a result to be sent"
    yield test.arms == cohort.arms and test.best_single in tested, "its arms are not the rule's"
    shown = cohort.shown_outcome
    yield (
        test.outcome.kind == shown.kind
        and (test.outcome.better, test.outcome.is_weighed) == (shown.better, shown.is_weighed)
        and 0 <= (test.outcome.horizon or 0) <= (shown.horizon or 0)
        and test.is_shortened == (test.outcome.horizon != shown.horizon),
        "its outcome is not the rule's",
    )
    yield (
        tuple(each.covariate for each in test.shift) == cohort.study.covariates,
        "its covariates are not the rule's",
    )
    sizes = dict(zip(test.arms, test.arm_patients, strict=True))
    most = sum(sizes[arm] + FEWEST for arm in tested)
    yield FEWEST <= test.patients <= most, "its numbers of patients do not add up"
    values = {each.rule: each for each in test.values}
    if test.calibration:
        checked = tuple(each.arm for each in test.calibration.arms)
        yield checked == test.arms, "its calibration is of other arms"
    rivals = {BEST_SINGLE, OBSERVED, *map(treat_all, tested)}
    yield test.primary == rule.method and rivals <= set(values), "it lacks a value"
    yield all(np.isfinite(each.value) for each in test.values), "a value is not a number"
    yield list(test.gains) == tested * (test.covers == "rule"), "it lacks a gain"
    gains = np.array([[e.low, e.value, e.high, e.se] for e in test.gains.values()]).reshape(-1, 4)
    yield (
        np.isfinite(gains).all()
        and (np.diff(gains[:, :3]) >= 0).all()
        and (gains[:, 3] >= 0).all(),
        "a gain is outside its own interval",
    )
    stated = values[test.primary].over_best_single
    yield (
        not test.gains or (stated and np.isclose(stated.value, test.gains[test.best_single].value)),
        "its gains do not agree with its values",
    )
