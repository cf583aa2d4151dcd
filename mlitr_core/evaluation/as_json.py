"""The keys that the commands' JSON has for comparisons and validations alike."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from mlitr_core.evaluation.by_outcome import Part
from mlitr_core.evaluation.values import Value
from mlitr_core.evaluation.verdict import Verdict

_DIFFERENCES = "over_observed", "over_best_single"


def values_json(
    values: Iterable[Value],
    verdict: Verdict,
    arms: tuple[str, ...],
    primary: str,
    labels: Callable[[str], str] | None,
    parts: Sequence[Part] = (),
) -> dict[str, Any]:
    """`labels` says what a rule means."""

    def rows(values: Iterable[Value]) -> list[dict[str, Any]]:
        return [_value(v, arms) | ({"label": labels(v.rule)} if labels else {}) for v in values]

    found = {
        key: getattr(verdict, key) for key in ("finding", "gain", "low", "high", "text", "withheld")
    }
    guidelines, singles = list(map(asdict, verdict.guidelines)), verdict.singles
    several = {
        "main": [row for part in parts[:1] for row in rows(part.mean.values)],
        "causes": [row for part in parts if part.role == "cause" for row in _cause(part)],
        "also": {part.name: rows(part.mean.values) for part in parts if part.role == "also"},
        "single_arms_by_outcome": [row for part in parts[1:] for row in _pairs(part)],
    }
    return {
        "values": rows(values),
        "verdict": {"method": primary} | found,
        "leader": singles and singles.leader,
        "single_arms": [pair.to_json() for pair in singles.pairs] if singles else [],
        **({"guidelines": guidelines} if guidelines else {}),
        **(several if parts else {}),
    }


def _value(value: Value, arms: tuple[str, ...]) -> dict[str, Any]:
    row = {key: getattr(value, key) for key in ("rule", "value", "low", "high", "sd")}
    shares = dict(zip(arms, value.shares.tolist(), strict=True))
    return row | _differences(value) | {"shares": shares}


def _differences(value: Value, prefix: str = "") -> dict[str, Any]:
    found = {prefix + key: getattr(value, key) for key in _DIFFERENCES}
    return {k: e and {"gain": e.value, "low": e.low, "high": e.high} for k, e in found.items()}


def _cause(part: Part) -> Iterator[dict[str, Any]]:
    assert part.risk is not None
    for risk, lost in zip(part.risk.values, part.mean.values, strict=True):
        yield {
            "rule": risk.rule,
            "cause": part.name,
            **{"risk": risk.value, "low": risk.low, "high": risk.high},
            **{"lost": lost.value, "lost_low": lost.low, "lost_high": lost.high},
            **_differences(risk),
            **_differences(lost, "lost_"),
        }


def _pairs(part: Part) -> Iterator[dict[str, Any]]:
    measures = {"lost" if part.role == "cause" else "mean": part.mean, "risk": part.risk}
    for name, measure in measures.items():
        for pair in measure.pairs if measure else ():
            yield {"outcome": part.name, "measure": name} | pair.to_json()
