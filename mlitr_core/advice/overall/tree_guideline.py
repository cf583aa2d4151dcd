"""A tree as an entry under `[guidelines]`, to be tested on other patients."""

from collections.abc import Iterator

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.guidelines import cohort_mark
from mlitr_core.learners.questions import Answer, Tree
from mlitr_core.study.definition import Study, make_study
from mlitr_core.study.formulas.writing import Criterion, write_column


def study_with_guideline(tree: Tree, cohort: Cohort) -> Study:
    """The cohort's study, with one more guideline, which gives the tree's arms.

    Its name carries the cohort's mark, by which a comparison of these same patients knows it.
    """
    keys = cohort.study.stated_keys()
    entry = {f"A few questions {cohort_mark(cohort)}": list(_lines(tree, cohort))}
    return make_study(keys | {"guidelines": keys.get("guidelines", {}) | entry})


def _lines(tree: Tree, cohort: Cohort) -> Iterator[dict[str, str]]:
    """The first line that holds decides, so a no need not be stated: its yes came earlier."""
    for end in tree.ends:
        tests = [_test(answer, tree) for answer in end.answers if answer.yes]
        for code in end.arms:
            arm = cohort.arms[code]
            criterion = [cohort.study.eligible[arm]] if code != end.arms[-1] else []
            parts = [*tests, *criterion]
            condition = " and ".join(f"({part})" for part in parts) if parts[1:] else "".join(parts)
            yield ({"if": condition} if condition else {}) | {"give": arm}


def _test(answer: Answer, tree: Tree) -> str:
    """A formula that is true or false, and never unknown, for a blank too."""
    name, missing = answer.covariate, f"missing({write_column(answer.covariate)})"
    known = (
        Criterion(name, "in", answer.levels) if answer.levels else Criterion(name, "<=", answer.cut)
    )
    if answer.takes_blanks(tree.encoder):
        return f"{known.formula} or {missing}"
    return f"{known.formula} and not {missing}"
