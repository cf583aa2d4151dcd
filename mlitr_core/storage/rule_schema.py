"""Everything that an exported rule's file holds. `schema` says how to read and change this.

It is the list of what may leave a hospital: nothing in it has an entry for each patient.
"""

from mlitr_core.advice.overall.evidence import Evidence, ExportedVerdict
from mlitr_core.advice.rule.tally import TalliedRule, Tally
from mlitr_core.sharing.exported import Agreement, ExportedRule
from mlitr_core.sharing.profile import Marginal, Profile
from mlitr_core.storage.codec import ByName, Kind, Many, Maybe, Record
from mlitr_core.storage.schema import (
    CAP,
    FINDINGS,
    FIRST_COLUMN,
    FLAG,
    NUMBER,
    RULE,
    STUDY,
    TEXT,
    TEXTS,
    VALIDATION,
    VALUE,
    VERDICT,
    WHOLE,
    bools,
    floats,
    ints,
)

MARGINAL = Record(
    Marginal, counts=ints("*"), numbers=Maybe(floats("*")), categories=TEXTS, is_date=FLAG
)
PROFILE = Record(
    Profile,
    arms=Many(TEXT, "arms"),
    arm_patients=ints("arms"),
    covariates=ByName(MARGINAL),
    sources=ByName(MARGINAL),
    outcome=MARGINAL,
    also=ByName(MARGINAL),
    open_arms=bools("groups arms"),
    peers=ints("groups"),
    scores=floats("groups arms"),
    units=ByName(TEXT),
    all_deaths=FLAG,
    sound=ByName(floats("*")),
    codes=ByName(floats("*")),
)
_NO_PATIENTS: dict[str, Kind | tuple[str, Kind]] = {
    "merit": floats("0 arms"),
    "choices": ints("0"),
    "supported": Maybe(bools("0 arms")),
    "eligible": Maybe(bools("0 arms")),
}
TALLY = Record(
    Tally,
    had=ints("arms"),
    both=ints("arms arms"),
    lead=floats("arms arms"),
    is_favoured=bools("arms"),
    cap_if_all_ask=Maybe(CAP),
)
EXPORTED_RULE = Record(
    ExportedRule,
    name=TEXT,
    study=STUDY,
    profile=PROFILE,
    rule=("fitted", Record(TalliedRule, **{**RULE.keys, **_NO_PATIENTS}, tally=TALLY)),
    verdict=(
        "evidence",
        Maybe(
            Record(
                ExportedVerdict,
                **VERDICT.keys,
                limited=Maybe(Record(Evidence, sentences=TEXTS, caution=TEXT, is_limited=FLAG)),
            )
        ),
    ),
    values=Many(VALUE),
    findings=("checked", FINDINGS),
    changed=TEXT,
    tests=TEXTS,
    columns=ByName(FIRST_COLUMN),
    origin=TEXT,
    unapplied=WHOLE,
    agreement=Record(Agreement, same=NUMBER, unadvised=NUMBER, gap=NUMBER),
    validations=("all_validations", Many(VALIDATION)),
)
