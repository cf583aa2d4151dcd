"""A study's formulas in a clinician's words."""

from collections.abc import Iterable

from mlitr_core.study.definition import YES_NO, Study
from mlitr_core.study.formulas.calls import function_of, is_test
from mlitr_core.study.formulas.scores import SCORES
from mlitr_core.study.formulas.syntax import Node, parse
from mlitr_core.study.formulas.writing import OF_DATES, OPERATORS, as_criterion
from mlitr_core.wording.grammar import listed


def in_words(formula: str, study: Study, part: Node | None = None) -> str:
    """A test, or a `part` of it, as a clause: "Age is at most 70 and Gender is Male"."""
    node = part or parse(formula)
    if node.kind in ("and", "or"):
        clauses = ((in_words(formula, study, each), each.kind) for each in node.parts)
        return f" {node.kind} ".join(
            f"({c})" if kind in ("and", "or") else c for c, kind in clauses
        )
    if (criterion := as_criterion(node)) is not None:
        value, column = criterion.value, criterion.column
        values = value if isinstance(value, tuple) else () if value is None else (value,)
        shown = ", ".join(study.shown(column, each) for each in values)
        dated = isinstance(value, str) and "-" in value[1:]
        verb = (OPERATORS | OF_DATES if dated else OPERATORS)[criterion.operator]
        return f"{study.label(column)} {verb} {shown}".strip()
    negated = node.kind == "not"
    inner = node.parts[0] if negated else node
    if inner.kind == "column":
        column = str(inner.value)
        if score := _criteria(parse(study.lineage.formula(column) or "0")):
            return f"the {score} are {'not ' * negated}met"
        answer = study.shown(column, 0 if negated else 1)
        return f"{study.label(column)} is {YES_NO.get(answer, answer)}"
    if score := _criteria(inner):
        return f"the {score} are {'not ' * negated}met"
    if negated:
        return f"not ({in_words(formula, study, inner)})"
    if node.kind == "compare" and len(node.parts) == 2:
        left, right = (_term(formula, study, each) for each in node.parts)
        return f"{left} {OPERATORS[node.words[0]]} {right}"
    return _term(formula, study, node)


def definition(formula: str, study: Study) -> str:
    """What a derived column is, for a methods paragraph."""
    tree = parse(formula)
    if (score := SCORES.get(function_of(tree))) is None:
        return (
            f"whether {in_words(formula, study)}" if is_test(tree) else _text(formula, study, tree)
        )
    given = [
        f"{_text(formula, study, part)} as {measure.described(unit)}"
        for keyword, part in zip(tree.words, tree.parts, strict=True)
        for measure, unit in [score.keywords[keyword]]
    ]
    return f"the {score.title}{f' ({score.source})' * bool(score.source)}, with {'; '.join(given)}"


def labels_listed(columns: Iterable[str], study: Study) -> str:
    """As in "Age, Albumin and Bilirubin"."""
    labels = [study.label(column) for column in columns]
    return listed(labels, most=len(labels))


def _criteria(node: Node) -> str:
    """The title of the published criteria that the node calls, or ""."""
    score = SCORES.get(function_of(node))
    return score.title if score and score.is_test else ""


def _term(formula: str, study: Study, node: Node) -> str:
    if function_of(node) in SCORES:
        return SCORES[function_of(node)].title
    return _text(formula, study, node)


def _text(formula: str, study: Study, node: Node) -> str:
    """The node as it was typed, with labels for its columns."""
    text, at = "", node.start
    for column in (each for each in node.walk() if each.kind == "column"):
        text, at = text + formula[at : column.start] + study.label(str(column.value)), column.end
    return text + formula[at : node.end]
