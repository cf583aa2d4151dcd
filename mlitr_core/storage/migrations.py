"""Bring the stored JSON of an older format up to date, one version at a time.

A step changes the JSON in place, and knows nothing of today's classes. Once its format has been
released it never changes.
"""

from collections.abc import Callable, Iterator
from typing import Any

from mlitr_core.findings import CATALOGUE
from mlitr_core.study.fingerprint import FORMAT_1

Content = dict[str, Any]


def found_at(data: Any, path: str) -> Iterator[Any]:
    """The values at a path such as "results.comparison.folds.*", where `*` is every item.

    A null on the way, or at the end, gives nothing.
    """
    if data is not None and not path:
        yield data
    elif data is not None:
        key, _, rest = path.partition(".")
        for inner in data if key == "*" else [data[key]]:
            yield from found_at(inner, rest)


def _from_1_to_2(content: Content) -> None:
    _untag_optional_values(content)
    content["table"]["titles"] = {}
    content["by_centre"] = None
    content |= {"validations": [], "log": []}
    for key in ("options", "found"):
        content["table"][key] |= {"one_row_per": None, "recode": {}, "numbers": []}
    for cohort in found_at(content, "cohort"):
        cohort |= {"eligible": None, "guidelines": {}, "sources": None, "units": {}}
        cohort |= {"patient": None, "centres": [], "centre": None}
        cohort |= {"grave": [], "all_deaths": False}
    for results in found_at(content, "results"):
        results["basis"] = FORMAT_1 + results["basis"]
    for rule in found_at(content, "results.rule"):
        rarity = {key: rule["reach"].pop(key) for key in ("propensity", "shares")}
        rule |= {"expectation": {"Format1": rule["expectation"]}, "support": {"Format1": rarity}}
        rule |= {"supported": None, "eligible": None}
    for comparison in found_at(content, "results.comparison"):
        comparison |= {"survival_errors": {}, "calibration": None, "lucky": {}}
        comparison["verdict"] |= {"guidelines": [], "singles": None}
    for fold in found_at(content, "results.comparison.folds.*"):
        fold |= {"eligible": None, "patient": None}
    for scored in found_at(content, "results.comparison.folds.*.scored"):
        scored |= {"weight": None, "ranking": None, "next_ranking": None, "curve_squares": {}}
        scored["forecast"] = None


def _untag_optional_values(content: Content) -> None:
    """Format 1 wrapped a value that could be null in its type's name, as in `{"float": 0.5}`."""
    reading = "sheet encoding separator header_row header_rows decimal dates"
    options = "width penalties neighbours radius caliper"
    optional = {
        "": "upload study cohort results pending",
        "table.options": reading,
        "table.found": reading,
        "cohort": "ids",
        "pending": "repeats",
        "pending.options": options,
        "results": "comparison rule",
        "results.comparison": "horizon",
        "results.comparison.settings": "repeats",
        "results.comparison.settings.options": options,
        "results.comparison.folds.*": "scored",
        "results.comparison.values.*": "low high sd over_observed over_best_single",
        "results.comparison.verdict": "gain low high",
        "results.rule": "cap",
        "results.rule.cap": "least_gain",
        "results.rule.options": options,
        "results.rule.expectation": "shapes",
    }
    for path, keys in optional.items():
        for record in found_at(content, path):
            for key in keys.split():
                if record[key] is not None:
                    [record[key]] = record[key].values()


def _from_2_to_3(content: Content) -> None:
    content |= {"checked": [], "robustness": None}
    for cohort in found_at(content, "cohort"):
        cohort |= {"also": {}, "is_clustered": False, "subgroups": {}}
        grave, warnings = cohort.pop("grave"), cohort.pop("warnings")
        content["checked"] = [_saved(text, is_grave=text in grave) for text in warnings]
    for comparison in found_at(content, "results.comparison"):
        comparison |= {"parts": [], "subgroups": [], "modification": None}
        lucky = {text: arm for arm, text in comparison.pop("lucky").items()}
        comparison["findings"] = [
            _lucky(text, lucky[text]) if text in lucky else _saved(text)
            for text in comparison.pop("warnings")
        ]
    for test in found_at(content, "validations.*"):
        test["findings"] = [*map(_saved, test.pop("cautions") + test.pop("data_warnings"))]
        test |= {"outcome": {"Own": test["outcome"]}, "parts": [], "further": {}}
        test |= {"gains": {}, "scant": [], "is_returned": False}
    for fold in found_at(content, "results.comparison.folds.*"):
        fold["clusters"] = None
    for study in found_at(content, "log.*.study"):
        study.pop("centre", None)
    for scored in found_at(content, "results.comparison.folds.*.scored"):
        scored |= {"measured": None, "imputed": None, "area_products": None}
    for path in ("results.comparison", "validations.*"):
        for verdict in found_at(content, f"{path}.verdict"):
            verdict["weighed"] = ""
        for calibration in found_at(content, f"{path}.calibration"):
            calibration["causes"] = {}
        for verdict in found_at(content, f"{path}.verdict"):
            verdict |= {"obstacle": "", "guarded": []}
        for pair in found_at(content, f"{path}.verdict.singles.pairs.*"):
            pair |= {"risk": None, "ratio": None}
    for rule in found_at(content, "results.rule"):
        if own := rule["policy"].get("BestFigure"):
            own["model"] = {"Single": own["model"]}
        if tree := rule["policy"].get("Tree"):
            tree["encoder"]["guesser"] = None
        rule["guesser"] = rule["encoder"]["guesser"] = None


def _saved(text: str, is_grave: bool = False) -> Content:
    """A warning that was a string. It may quote anything, so it is kept as a cell is."""
    code, severity = ("saved-grave", "grave") if is_grave else ("saved-warning", "warning")
    return _finding(code, severity, CATALOGUE[code]["text"], text={"Cell": {"text": text}})


def _lucky(text: str, arm: str) -> Content:
    """This one was stored under its arm, and holds nothing else but counts."""
    values = {"text": {"Term": {"text": text}}, "arm": {"Arm": {"name": arm}}}
    return _finding("lucky-leader", "warning", "{text}", **values)


def _finding(code: str, severity: str, template: str, **values: Content) -> Content:
    sentences = {"template": template, "advice": ""}
    return {"code": code, "severity": severity, **sentences, "values": values, "remedies": []}


STEPS: list[Callable[[Content], None]] = [_from_1_to_2, _from_2_to_3]
"""The step from format N is at position N - 1."""


def current_version() -> int:
    return len(STEPS) + 1


def migrate(content: Content, version: int) -> Content:
    """The content of a file of that version, as the current format would hold it."""
    for step in STEPS[version - 1 :]:
        step(content)
    return content
