"""A damaged file is refused in words, or gives the advice that it gave before."""

import io
from dataclasses import replace

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.learners.policy import TopScore
from mlitr_core.models.linear import LinearScores
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.storage.migrations import found_at
from tests.storage.kept_files import KEPT, advice, assert_includes, record_of
from tests.storage.rewriting import content_of, members_of, npy, rewritten

FORMAT_1 = KEPT / "format-1"


def one_changed(array, rng, value):
    changed = array.astype(np.result_type(array, value))
    changed.flat[rng.integers(array.size)] = value
    return changed


CHANGES = {
    "all NaN": lambda a, rng: np.full(a.shape, np.nan),
    "one infinite": lambda a, rng: one_changed(a, rng, np.inf),
    "one far out": lambda a, rng: one_changed(a, rng, np.int64(10**6).astype(a.dtype)),
    "zeros": lambda a, rng: np.zeros_like(a),
    "negated": lambda a, rng: ~a if a.dtype == bool else -a,
    "doubled": lambda a, rng: a + a,
    "shuffled": lambda a, rng: rng.permutation(a.ravel()).reshape(a.shape),
    "shorter": lambda a, rng: a[:-1],
    "first only": lambda a, rng: a[..., :1],
    "empty": lambda a, rng: a[:0],
    "another rank": lambda a, rng: a[None],
    "another type": lambda a, rng: np.nan_to_num(a).astype(int if a.dtype == float else float),
}


def damaged(file, rng):
    """The file with one array changed or, now and then, a byte; and the change in words."""
    if rng.random() < 0.1:
        place = int(rng.integers(len(file)))
        return file[:place] + bytes([file[place] ^ 0x15]) + file[place + 1 :], f"byte {place}"
    members = members_of(file)
    names = [name for name in members if name.endswith(".npy")]
    # The rule's arrays come last, and matter most.
    name = names[-1 - int(len(names) * rng.random() ** 2)]
    array, change = np.load(io.BytesIO(members[name])), rng.choice(list(CHANGES))
    if not array.size:
        return damaged(file, rng)
    return rewritten(file, {name: npy(CHANGES[change](array, rng))}), f"{name} {change}"


def without_ranges(advice):
    """Format 1 holds nothing against which the scale of the error could be checked."""
    by_error = ("low:", "high:", "close_call", "notes")
    return {
        way: {name: column for name, column in table.items() if not name.startswith(by_error)}
        for way, table in advice.items()
    }


@pytest.mark.long
@pytest.mark.parametrize("has_digests", [False, True], ids=["format 1", "current format"])
@pytest.mark.parametrize("name", ["censored", "yes-no", "paper", "to-resume"])
@pytest.mark.usefixtures("as_sure_as_released")
def test_random_damage_gets_a_refusal_or_the_same_advice(name, has_digests):
    path, rng = FORMAT_1 / f"{name}.mlitr", np.random.default_rng(list(name.encode()))
    record = record_of(path)
    file, expected = path.read_bytes(), without_ranges(record["findings"]["advice"])
    if has_digests:
        file, expected = to_bytes(mlitr.load(path)), record["findings"]["advice"]
    refused = 0
    for _ in range(20):
        copy, change = damaged(file, rng)
        try:
            given = advice(from_bytes(copy, "copy.mlitr"), record["patients"])
        except mlitr.InputError:
            refused += 1
        else:
            assert_includes(given, expected, change)
    assert refused


def test_an_edit_that_only_a_digest_can_show_is_refused():
    file = to_bytes(mlitr.load(FORMAT_1 / "paper.mlitr"))
    content = content_of(file)
    content["cohort"]["ids"].reverse()
    from_bytes(rewritten(file, {"content.json": content}, redigest=True), "copy.mlitr")
    with pytest.raises(mlitr.InputError, match=r"copy\.mlitr is damaged: a part of it has changed"):
        from_bytes(rewritten(file, {"content.json": content}), "copy.mlitr")


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        ("policy.TopScoreInMetric.scores.coefficients", "all NaN", "damaged or incomplete"),
        ("policy.TopScoreInMetric.scores.coefficients", "negated", "does not give the advice"),
        ("expectation.model.trees.value", "doubled", "does not give the advice"),
        ("expectation.model.additive.terms.bounds", "doubled", "does not fit its patients"),
        ("expectation.model.additive.posterior", "shuffled", "does not fit its patients"),
        ("expectation.inflation", "doubled", "does not fit its patients"),
        ("expectation.shapes.HazardShapes.cumulative", "shuffled", "does not fit its patients"),
        ("reach.propensity.logits.intercepts", "one far out", "does not fit its patients"),
        ("reach.whitening", "zeros", "does not fit its patients"),
        ("reach.ranges.age", "doubled", "does not fit its patients"),
    ],
)
def test_format_1_is_refused_for_a_changed_rule_though_it_has_no_digests(path, change, words):
    file = (FORMAT_1 / "censored.mlitr").read_bytes()
    [number] = found_at(content_of(file), f"results.Results.rule.FittedRule.{path}")
    name = f"arrays/{number}.npy"
    array = CHANGES[change](np.load(io.BytesIO(members_of(file)[name])), np.random.default_rng(0))
    with pytest.raises(mlitr.InputError, match=words):
        from_bytes(rewritten(file, {name: npy(array)}), "copy.mlitr")


def test_a_patient_may_cross_a_boundary_by_rounding_but_by_no_more():
    analysis = mlitr.load(FORMAT_1 / "to-resume.mlitr")
    x = analysis.rule.encoder.transform(analysis.cohort.covariates)

    def cut_at(value):
        slopes = np.outer(np.eye(x.shape[1])[0], [1, -1])
        return TopScore(LinearScores(np.array([-value, value]), slopes))

    def reopened_with_the_cut_moved(by):
        policy, choices = cut_at(x[0, 0] + by), cut_at(x[0, 0] - by).choose(x)
        assert policy.choose(x)[0] != choices[0]
        rule = replace(analysis.rule, policy=policy, choices=choices)
        return from_bytes(to_bytes(analysis.with_rule(rule)), "copy.mlitr")

    assert reopened_with_the_cut_moved(1e-12).rule is not None
    with pytest.raises(mlitr.InputError, match="does not give the advice that was saved"):
        reopened_with_the_cut_moved(1e-5)
