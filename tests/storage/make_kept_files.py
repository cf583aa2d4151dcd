"""Write a format's kept files, once, when it is released. They are never remade.

python -m tests.storage.make_kept_files tests/storage/kept/format-N
"""

import io
import json
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyreadstat

import mlitr_core as mlitr
from mlitr_core.advice.rule.fitted import fit_rule
from mlitr_core.advice.rule.scarcity import with_cap
from mlitr_core.analysis import Analysis
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.options import Options
from mlitr_core.sharing.exported import export_rule
from mlitr_core.study.definition import make_study
from mlitr_core.validation.centres.result import CentreRun, compare_by_centre
from tests.storage.kept_files import findings

ROLES = {"id": "ID", "treatment": "arm", "covariates": ["age", "marker", "sex"]}
SCORE = {"kind": "continuous", "column": "score", "better": "higher", "unit": "points"}
STATUS = {"kind": "survival", "event": "status", "event_values": ["Died"], "horizon": 700}


def draw(n, seed, arms=("Drug", "Surgery"), effect=1.0):
    """The first arm suits the old, the second the young, and any third a high marker."""
    rng = np.random.default_rng(seed)
    age, marker = rng.integers(35, 86, n), rng.lognormal(size=n).round(2) + 0.01
    arm = rng.integers(len(arms), size=n)
    gain = effect * np.choose(arm, [(age - 60) / 12, (60 - age) / 12, 1.5 * np.log(marker)])
    life, contact = 500 * np.exp(gain) * rng.weibull(2, n), rng.uniform(300, 1500, n)
    days = np.ceil(np.minimum(life, contact))
    start = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(900, size=n), "D")
    return pd.DataFrame(
        {
            "ID": [f"P{row:03d}" for row in range(n)],
            "age": age,
            "marker": np.where(rng.random(n) < 0.05, np.nan, marker.round(2)),
            "sex": rng.choice(["Female", "Male"], n),
            "nodes": rng.poisson(1.2, n),
            "arm": np.array(arms)[arm],
            "score": (50 + 8 * gain + rng.normal(0, 4, n)).round(1),
            "relapse": (gain + rng.logistic(size=n) / 2 < 0).astype(int),
            "start": start,
            "end": start + pd.to_timedelta(days, "D"),
            "days": days,
            "status": np.where(life < contact, "Died", "Alive"),
        }
    )


def begun(content, name, **keys):
    """As the workspace holds an analysis: with its upload."""
    study = make_study(ROLES | keys)
    table = mlitr.read_table(content, study, name=name)
    return Analysis(name, table, content).with_study(study)


def from_csv(frame, **keys):
    return begun(frame.to_csv(index=False).encode(), "cohort.csv", **keys).for_sharing()


def run(analysis, *methods, repeats=1, protocol="cross-fitted", rule=True, **options):
    cohort, settings = (
        analysis.cohort,
        Settings(methods, 2, repeats, 3, protocol, Options(**options)),
    )
    fitted = fit_rule(cohort, methods[0], settings.seed, settings.options) if rule else None
    comparison = compare_cohort(cohort, settings, jobs=1)
    return analysis.with_results(comparison, fitted)


def capped(analysis, arm, share):
    return analysis.with_rule(with_cap(analysis.rule, analysis.cohort, arm, share))


def censored():
    frame = draw(150, 1, ("Drug", "Surgery", "Ablation"))
    frame.loc[:2, "arm"], frame.loc[3:4, "arm"], frame.loc[5, "age"] = "Other", None, 999
    text = frame.to_csv(index=False, sep=";", decimal=",", date_format="%d/%m/%Y")
    read = {"encoding": "utf-8", "separator": ";", "decimal": ",", "dates": "day-first"}
    analysis = begun(
        text.encode(),
        "registry.csv",
        log=["marker"],
        arms={"Surgery": "Résection", "Drug": "Drug", "Ablation": "Ablation"},
        outcome=STATUS | {"start": "start", "end": "end"},
        read=read | {"missing": {"age": [999]}},
    )
    return capped(run(analysis, "match-adaptive"), "Drug", 0.2)


def yes_no():
    frame = draw(120, 2).assign(ward=lambda frame: frame["nodes"] % 2)
    with TemporaryDirectory() as folder:
        path = Path(folder, "trial.sav")
        labels = {"ward": {0: "East", 1: "West"}}
        pyreadstat.write_sav(
            frame.drop(columns=["start", "end"]), path, variable_value_labels=labels
        )
        content = path.read_bytes()
    outcome = {"kind": "binary", "column": "relapse", "event_values": [1], "better": "lower"}
    analysis = begun(
        content, "trial.sav", outcome=outcome, probabilities={"Drug": 0.5, "Surgery": 0.5}
    )
    return run(analysis, "match-adaptive").for_sharing()


def continuous():
    book = io.BytesIO()
    with pd.ExcelWriter(book, engine="xlsxwriter") as writer:
        pd.DataFrame({"About": ["Generated patients"]}).to_excel(writer, sheet_name="Notes")
        draw(90, 3).to_excel(writer, sheet_name="Cohort", index=False, startrow=2)
    analysis = begun(
        book.getvalue(),
        "clinic.xlsx",
        covariates=["age", "nodes", "sex"],
        log=["nodes"],
        min_propensity=0.42,
        outcome=SCORE,
        read={"sheet": "Cohort", "header_row": 3, "header_rows": 1, "dates": "month-first"},
    )
    return run(analysis, "match-adaptive", "q-learning", repeats=2)


def single_arm():
    analysis = from_csv(draw(50, 4, effect=0), id=None, outcome=SCORE, missing="complete-cases")
    return capped(run(analysis, "match-adaptive"), "Drug", 1)


def paper():
    frame = draw(60, 5)
    frame.loc[:3, "sex"] = None
    analysis = from_csv(frame, outcome=STATUS | {"time": "days"})
    options = {"kernel": "polynomial", "penalties": (0.1, 0.01), "caliper": 0.02}
    options |= {"neighbours": 2, "imputation": "all"}
    return capped(run(analysis, "match-gw1-cov", "cox", protocol="paper", **options), "Drug", 0)


def to_resume():
    analysis = run(from_csv(draw(60, 6), outcome=STATUS | {"time": "days"}), "cox")
    settings = replace(analysis.comparison.settings, repeats=2)
    results = replace(analysis.results, comparison=replace(analysis.comparison, settings=settings))
    return replace(analysis, results=results, pending=settings)


def failed():
    analysis = from_csv(draw(50, 7), outcome=SCORE, covariates=["age", "marker"])
    return run(analysis, "match-gw1-gps", "q-learning", rule=False, radius=0.0, width=2.0)


def without_evidence():
    analysis = from_csv(
        draw(50, 8), outcome=SCORE, covariates=["age", "nodes"], categorical=["nodes"]
    )
    return analysis.with_rule(fit_rule(analysis.cohort, "multi-ol", 0, Options(kernel="linear")))


def just_started():
    """Its study has every sort of key and character that writing TOML treats apart."""
    odd = 'a "b"\\c\t\x7f\x01é\n😀'
    analysis = from_csv(
        draw(40, 9).rename(columns={"marker": "AFP (µg/L)"}),
        covariates=["age", "AFP (µg/L)"],
        arms={"Drug": odd, "Surgery": "2.5 mg"},
        probabilities={odd: 0.5, "2.5 mg": 0.5},
        outcome=STATUS
        | {"time": "days", "horizon": 365.25, "event_values": ["Died", 2, 1e-7, True]},
        read={"decimal": ".", "dates": "year-first", "missing": {"AFP (µg/L)": [-99], "age": []}},
    )
    return replace(analysis, pending=Settings())


def refined():
    """Criteria, derived columns, eligibility, a guideline, labels, a landmark and centres; a tree
    that was chosen in a second run; and its tests centre by centre and on another cohort."""

    def hospitals(n, seed):
        frame = draw(n, seed, ("Drug", "Surgery", "Ablation"))
        return frame.assign(site=np.resize(["North", "South", "West"], n))

    analysis = from_csv(
        hospitals(270, 10),
        centre="site",
        include=["age >= 36"],
        covariates=["age", "log marker", "sex", "nodes"],
        derived={"log marker": "log(marker)"},
        eligible={"Surgery": "nodes <= 3"},
        guidelines={"Ward": [{"if": "age > 65", "give": "Drug"}, {"give": "Ablation"}]},
        labels={"age": "Age (years)"},
        levels={"sex": {"Female": "F", "Male": "M"}},
        outcome=STATUS | {"time": "days", "unit": "days", "landmark": 30, "name": "death"},
    )
    analysis = run(run(analysis, "cox"), "tree", "outcome-model")
    centres = compare_by_centre(analysis.cohort, analysis.comparison.settings, jobs=1).centres
    by_centre = CentreRun(analysis.basis, "site", centres.recipe, centres.results)
    elsewhere = mlitr.validate(analysis, hospitals(150, 11), jobs=1)
    return replace(analysis, by_centre=by_centre).with_validation(elsewhere)


def repeated():
    """Two rows a patient, and a treatment in two columns."""
    frame = draw(60, 12).assign(extra=lambda frame: frame["nodes"] > 0)
    frame = pd.concat([frame, frame.assign(score=frame["score"] + 1)])
    return run(from_csv(frame, treatment=["arm", "extra"], outcome=SCORE), "q-learning")


def wards(n, seed):
    """With causes of death, a complication, and blanks that mean no."""
    frame, rng = draw(n, seed), np.random.default_rng(seed + 100)
    died = np.where(frame["nodes"] > 0, "Cancer", "Heart")
    return frame.assign(
        status=np.where(frame["status"] == "Died", died, "Alive"),
        smoker=np.where(rng.random(n) < 0.3, "Yes", None),
    )


@cache
def several():
    """Causes, a further outcome and their worth; imputation; subgroups; other analyses; a limit;
    and a test on another cohort."""
    causes = {"causes": ["Cancer", "Heart"], "event_values": [["Cancer"], ["Heart"]]}
    relapse = {"kind": "binary", "column": "relapse", "event_values": [1], "better": "lower"}
    begun = from_csv(
        wards(140, 13),
        covariates=["age", "marker", "smoker"],
        missing="impute",
        blank_means={"smoker": "No"},
        subgroups=["sex", "age >= 60"],
        eligible={"Surgery": "nodes <= 3"},
        outcome=STATUS | {"time": "days", "unit": "days"} | causes,
        also={"Relapse": relapse},
        worth={"Heart": 1.5, "Relapse": 60},
    )
    analysis = mlitr.fit(begun.table, begun.study, folds=2, repeats=1, robustness=True, jobs=1)
    analysis = capped(analysis, "Drug", 0.3)
    return analysis.with_validation(mlitr.validate(analysis, wards(120, 14), jobs=1))


def exported():
    """It has a test of its own since."""
    rule = export_rule(several())
    return rule.with_validation(mlitr.validate(rule, wards(120, 15), jobs=1))


def clustered():
    """The hospital all but decides the treatment, which is judged harmless."""
    frame = draw(160, 16)
    site = np.arange(len(frame)) % 4 + 4 * (frame["arm"] == "Drug")
    harmless = {"treated-by-centre": "Hospitals were allotted by lot."}
    analysis = from_csv(frame.assign(site=site), centre="site", outcome=SCORE, harmless=harmless)
    return run(analysis, "outcome-model")


def counted():
    """Each row stands for several patients."""
    frame = draw(40, 17).drop(columns="ID").assign(patients=lambda frame: frame["nodes"] + 1)
    return run(from_csv(frame, id=None, count="patients", outcome=SCORE), "tree")


def analyses():
    """Each file's name, its analysis, and the study that makes stale results current again."""
    makers = [censored, yes_no, continuous, single_arm, paper, to_resume, failed, just_started]
    for make in (*makers, refined, repeated, several, exported, clustered, counted):
        yield make.__name__.replace("_", "-"), make(), None
    yield "exported-tree", export_rule(refined()), None
    before = without_evidence()
    yield "stale", before.with_study(make_study(ROLES | {"outcome": SCORE})), before.study
    other = mlitr.read_table(b"name,height\nA,170\nB,182\n", name="other.csv")
    yield "table-only", Analysis("other", other), None
    yield "unfitting-study", replace(before, results=None).with_table(other), None


def patients_for(cohort):
    """Nine like the cohort's, then a blank, all blank, far, slightly far and unreadable."""
    own = cohort.inputs.astype(object).where(cohort.inputs.notna(), None)
    rows, number = own.head(9).to_dict("records"), own.columns[0]
    top = float(cohort.inputs[number].max())
    rows = [row | {number: row[number] and row[number] + 0.5} for row in rows]
    rows[2][own.columns[-1]] = None
    odd = [rows[0] | {number: value} for value in (None, 10 * top, 1.02 * top, "many")]
    return [*rows, dict.fromkeys(own.columns), *odd]


def write_record(path, former_study=None):
    analysis = mlitr.load(path)
    record = {"patients": patients_for(analysis.cohort) if analysis.cohort else []}
    if former_study:
        undone = analysis.with_study(former_study)
        record["patients"] = patients_for(undone.cohort)
        record["undone"] = findings(undone, record["patients"])
    record["findings"] = findings(analysis, record["patients"])
    text = json.dumps(record, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    path.with_suffix(".json").write_text(text + "\n", encoding="utf-8")


def main(folder):
    folder.mkdir(parents=True)
    for name, analysis, former_study in analyses():
        mlitr.save(analysis, folder / f"{name}.mlitr")
        write_record(folder / f"{name}.mlitr", former_study)
    (folder / "returned").mkdir()
    sent = mlitr.export(exported().validations[0], folder / "returned" / "several.mlitr", "South")
    text = json.dumps(sent.to_json(), ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    (folder / "returned" / "several.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
