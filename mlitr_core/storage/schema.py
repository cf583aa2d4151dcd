"""Everything that a `.mlitr` file holds, in the current format.

The keywords and tags below are the format; the classes are only what is built from it. To move
or rename a class, change its import. To rename an attribute, write `key=("attribute", kind)`. To
add, drop or reshape a key, also say in `migrations` what becomes of older files.

Keys are read in the order given. A named size, such as "arms", takes its value where it is first
met, and must have that value in the rest of that record and in the records inside it.
"""

from functools import partial
from typing import get_args

import numpy as np

from mlitr_core.advice.format_1 import figures as format_1_figures
from mlitr_core.advice.format_1 import models as format_1_models
from mlitr_core.advice.rule.expectation import Expectation
from mlitr_core.advice.rule.fitted import Cap, FittedRule
from mlitr_core.advice.rule.joint_expectation import JointExpectation
from mlitr_core.advice.rule.reach import Reach
from mlitr_core.analysis import Analysis, Results
from mlitr_core.cohort.blanks.guessing import Guesser, Scale
from mlitr_core.cohort.cohort import Cohort, Exclusion, Grouping
from mlitr_core.cohort.encoding import CategoryCoding, Encoder, EveryLevel, NumberCoding
from mlitr_core.evaluation.by_outcome import FurtherOutcome, Measure, Part
from mlitr_core.evaluation.calibration.accuracy import Accuracy
from mlitr_core.evaluation.calibration.checks import Check
from mlitr_core.evaluation.calibration.measures import ArmCalibration, Benefit, Calibration, Figures
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.effects.modification import Modification
from mlitr_core.evaluation.effects.single_treatments import Pair, Singles
from mlitr_core.evaluation.effects.subgroups import SubgroupEffects, WithinLevels
from mlitr_core.evaluation.estimates import Clusters, Estimate
from mlitr_core.evaluation.folds import Fold, Forecast, Measured, Ranking, Scored
from mlitr_core.evaluation.guidelines import Contrast
from mlitr_core.evaluation.run_log import LoggedRun
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.values import Value
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.findings import (
    SEVERITIES,
    Arm,
    Cell,
    ColumnName,
    Finding,
    Phrase,
    Remedy,
    Rows,
    Term,
)
from mlitr_core.learners.options import Options
from mlitr_core.learners.policy import BestFigure, LabelSmoother, SingleArm, TopScore
from mlitr_core.learners.questions import Answer, End, Tree
from mlitr_core.learners.support import Support
from mlitr_core.models.additive import AdditiveModel
from mlitr_core.models.forests.flat_trees import Trees
from mlitr_core.models.forests.forest_stack import ForestStack
from mlitr_core.models.joint import JointModel, Weighing
from mlitr_core.models.linear import LinearScores
from mlitr_core.models.links import Hazards, Identity, Logistic
from mlitr_core.models.nesting import Bound
from mlitr_core.models.outcome import MatchedShift, OutcomeModel
from mlitr_core.models.propensity import PropensityModel
from mlitr_core.models.terms import Terms
from mlitr_core.observed import Competing, Further
from mlitr_core.outcomes import Survival
from mlitr_core.reading.options import ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.robustness.result import RobustnessRun
from mlitr_core.robustness.trials import Difference, Obstacle, Ratio, Trial
from mlitr_core.robustness.variants import Code, Variant
from mlitr_core.storage.codec import (
    Array,
    ByName,
    Bytes,
    Choice,
    Frame,
    Keys,
    Many,
    Maybe,
    Number,
    OneOf,
    Plain,
    Record,
)
from mlitr_core.study.definition import Study
from mlitr_core.study.outcome_keys import StudyOutcome, WeighedOutcome
from mlitr_core.svm.kernels import Kernel, KernelExpansion
from mlitr_core.validation.centres.left_out import CentreFailure, CentreTest, Gain
from mlitr_core.validation.centres.plan import Recipe
from mlitr_core.validation.centres.result import CentreRun
from mlitr_core.validation.first_columns import FirstColumn
from mlitr_core.validation.result import Validation
from mlitr_core.validation.shift import Shift

TEXT, FLAG, WHOLE, NUMBER = Plain(str), Plain(bool), Plain(int), Number()
ANY_NUMBER = Number(finite=False)
TEXTS = Many(TEXT)
ARM = Plain(int, among="arms")
SIGN = Choice(1, -1)
KERNEL_NAME = Choice("gaussian", "linear", "polynomial")
floats, ints, bools = (partial(Array, dtype) for dtype in (np.float64, np.int64, np.bool_))

# The table, the study and its cohort

READ_OPTIONS = Record(
    ReadOptions,
    sheet=Maybe(TEXT),
    encoding=Maybe(TEXT),
    separator=Maybe(TEXT),
    header_row=Maybe(WHOLE),
    header_rows=Maybe(WHOLE),
    decimal=Maybe(Choice(".", ",")),
    dates=Maybe(Choice("day-first", "month-first", "year-first")),
    missing=ByName(TEXTS),
    one_row_per=Maybe(TEXT),
    recode=ByName(ByName(TEXT)),
    numbers=TEXTS,
)
TABLE = Record(
    Table,
    frame=Frame("rows"),
    name=TEXT,
    lines=ints("rows"),
    format=TEXT,
    options=READ_OPTIONS,
    found=READ_OPTIONS,
    sheets=TEXTS,
    notes=TEXTS,
    labels=ByName(ByName(TEXT)),
    titles=ByName(TEXT),
)
STUDY = Keys(Study)
SURVIVAL = Record(Survival, time=floats("patients"), event=bools("patients"), horizon=NUMBER)
COMPETING = Record(Competing, **SURVIVAL.keys, cause=ints("patients"), causes=WHOLE)
OUTCOME = OneOf(ndarray=floats("patients"), Survival=SURVIVAL, Competing=COMPETING)
EXCLUSIONS = Many(Record(Exclusion, reason=TEXT, count=WHOLE))
COHORT = Record(
    Cohort,
    study=STUDY,
    covariates=Frame("patients"),
    arms=Many(TEXT, "arms"),
    arm=ints("patients", among="arms"),
    outcome=OUTCOME,
    rows=ints("patients"),
    ids=Maybe(Many(TEXT, "patients")),
    excluded=EXCLUSIONS,
    eligible=Maybe(bools("patients arms")),
    guidelines=ByName(ints("patients", among="arms")),
    sources=Maybe(Frame("patients")),
    units=ByName(TEXT),
    patient=Maybe(ints("patients")),
    centres=TEXTS,
    centre=Maybe(ints("patients")),
    all_deaths=FLAG,
    is_clustered=FLAG,
    subgroups=ByName(
        Record(
            Grouping,
            label=TEXT,
            levels=Many(TEXT, "levels"),
            level=ints("patients", among="levels"),
        )
    ),
    also=ByName(Record(Further, outcome=OUTCOME, known=bools("patients"))),
)

# Findings. Each keeps its own sentence, so that it reads the same after any rewording.

VALUE_OF_FINDING = OneOf(
    Column=Record(ColumnName, name=TEXT, label=TEXT),
    Arm=Record(Arm, name=TEXT),
    Cell=Record(Cell, text=TEXT),
    Term=Record(Term, text=TEXT),
    Rows=Record(Rows, count=WHOLE, first=Many(WHOLE)),
    Flag=FLAG,
    Whole=WHOLE,
    Number=ANY_NUMBER,
)
VALUE_OF_FINDING.tags |= {
    "Phrase": Record(Phrase, template=TEXT, values=ByName(VALUE_OF_FINDING)),
    "List": Many(VALUE_OF_FINDING),
}
FINDINGS = Many(
    Record(
        Finding,
        code=TEXT,
        severity=Choice(*SEVERITIES),
        template=TEXT,
        advice=TEXT,
        values=ByName(VALUE_OF_FINDING),
        remedies=Many(Record(Remedy, label=TEXT, study=STUDY)),
    )
)

# The comparison

OPTIONS = Record(
    Options,
    kernel=KERNEL_NAME,
    width=Maybe(NUMBER),
    degree=WHOLE,
    gamma=NUMBER,
    penalties=Maybe(Many(NUMBER)),
    neighbours=Maybe(WHOLE),
    radius=Maybe(NUMBER),
    caliper=Maybe(NUMBER),
    imputation=Choice("censored", "all"),
)
SETTINGS = Record(
    Settings,
    methods=TEXTS,
    folds=WHOLE,
    repeats=Maybe(WHOLE),
    seed=WHOLE,
    protocol=Choice("cross-fitted", "paper"),
    options=OPTIONS,
)
SCORED = Record(
    Scored,
    scores=floats("tested arms"),
    predicted=floats("tested arms"),
    propensity=floats("tested arms"),
    response=floats("tested"),
    weight=Maybe(floats("tested")),
    next_choices=ByName(ints("next", among="arms")),
    ranking=Maybe(Record(Ranking, merit=floats("tested arms"), supported=bools("tested arms"))),
    next_ranking=Maybe(Record(Ranking, merit=floats("next arms"), supported=bools("next arms"))),
    curves=ByName(floats("times")),
    curve_squares=ByName(floats("times")),
    area_products=Maybe(floats("arms arms times")),
    forecast=Maybe(
        Record(
            Forecast,
            said=("predicted", floats("tested arms")),
            plain=("reference", floats("tested")),
            seen=("observed", floats("tested")),
        )
    ),
    measured=Maybe(
        Record(
            Measured,
            scores=floats("tested arms parts 2"),
            response=floats("tested parts 2"),
            risks=floats("tested arms causes"),
            curves=ByName(floats("causes times")),
            imputed=Maybe(floats("imputations tested arms parts 2")),
        )
    ),
    imputed=Maybe(floats("imputations tested arms")),
)
FOLD = Record(
    Fold,
    repeat=WHOLE,
    fold=WHOLE,
    rows=ints("tested"),
    choices=ByName(ints("tested", among="arms")),
    failures=ByName(TEXT),
    notes=ByName(TEXT),
    scored=Maybe(SCORED),
    eligible=Maybe(bools("tested arms")),
    patient=Maybe(ints("tested")),
    clusters=Maybe(Record(Clusters, code=ints("tested"), leverage=floats("tested"))),
)
ESTIMATE = Record(Estimate, value=ANY_NUMBER, low=ANY_NUMBER, high=ANY_NUMBER, se=ANY_NUMBER)
VALUE = Record(
    Value,
    rule=TEXT,
    value=ANY_NUMBER,
    low=Maybe(ANY_NUMBER),
    high=Maybe(ANY_NUMBER),
    sd=Maybe(ANY_NUMBER),
    per_repeat=floats("*"),
    shares=floats("arms"),
    over_observed=Maybe(ESTIMATE),
    over_best_single=Maybe(ESTIMATE),
)
CONTRAST = Record(
    Contrast,
    name=TEXT,
    finding=Choice("rule-better", "guideline-better", "no-clear-difference"),
    gain=ANY_NUMBER,
    low=Maybe(ANY_NUMBER),
    high=Maybe(ANY_NUMBER),
    differ=NUMBER,
    closed=WHOLE,
    text=TEXT,
)
PAIR = Record(
    Pair,
    arm=TEXT,
    over=TEXT,
    gain=ANY_NUMBER,
    interval=Maybe(ESTIMATE),
    risk=Maybe(ESTIMATE),
    ratio=Maybe(ESTIMATE),
)
VERDICT = Record(
    Verdict,
    finding=Choice("individualise", "no-clear-gain"),
    gain=Maybe(ANY_NUMBER),
    low=Maybe(ANY_NUMBER),
    high=Maybe(ANY_NUMBER),
    text=("on_rule", TEXT),
    obstacle=TEXT,
    guarded=TEXTS,
    guidelines=Many(CONTRAST),
    singles=Maybe(Record(Singles, pairs=Many(PAIR), comes_first=FLAG, text=TEXT)),
    weighed=TEXT,
)
CHECK = Record(
    Check, expected=NUMBER, observed=NUMBER, low=NUMBER, high=NUMBER, p=NUMBER, patients=WHOLE
)
ACCURACY = Record(Accuracy, concordance=Maybe(NUMBER), brier=Maybe(NUMBER))
ARM_CALIBRATION = Record(
    ArmCalibration,
    arm=TEXT,
    patients=WHOLE,
    expected=Maybe(NUMBER),
    lacks=Maybe(Choice("patients", "follow-up")),
    average=Maybe(CHECK),
    slope=Maybe(CHECK),
    groups=Many(CHECK),
)
FIGURES = Record(Figures, arms=Many(ARM_CALIBRATION), slope=Maybe(CHECK), spread=NUMBER)
CALIBRATION = Record(
    Calibration,
    **FIGURES.keys,
    causes=ByName(FIGURES),
    accuracy=ACCURACY,
    plain=("reference", ACCURACY),
    benefit=Maybe(Record(Benefit, average=CHECK, slope=Maybe(CHECK), groups=Many(CHECK))),
)
MEASURE = Record(Measure, values=Many(VALUE), pairs=Many(PAIR))
PARTS = Many(
    Record(Part, name=TEXT, role=Choice("main", "cause", "also"), mean=MEASURE, risk=Maybe(MEASURE))
)
SUBGROUP = Record(
    SubgroupEffects,
    name=TEXT,
    label=TEXT,
    levels=Many(TEXT, "levels"),
    patients=Many(WHOLE, "levels"),
    pairs=Many(
        Record(
            WithinLevels,
            arm=TEXT,
            over=TEXT,
            gains=Many(Maybe(ESTIMATE), "levels"),
            p=Maybe(NUMBER),
        )
    ),
)
COMPARISON = Record(
    Comparison,
    arms=Many(TEXT, "arms"),
    survival=ByName(floats("times", finite=False)),
    survival_errors=ByName(floats("times")),
    folds=Many(FOLD),
    subgroups=Many(SUBGROUP),
    modification=Maybe(Record(Modification, p=NUMBER, covariate=TEXT)),
    settings=SETTINGS,
    sign=SIGN,
    horizon=Maybe(NUMBER),
    values=Many(VALUE),
    verdict=VERDICT,
    findings=FINDINGS,
    calibration=Maybe(CALIBRATION),
    parts=PARTS,
)
FIRST_COLUMN = Record(
    FirstColumn,
    is_coded=FLAG,
    is_amount=FLAG,
    shares=ByName(NUMBER),
    usual=Maybe(Many(NUMBER, "3")),
    missing=TEXTS,
    labels=ByName(TEXT),
)
VALIDATION = Record(
    Validation,
    name=TEXT,
    basis=TEXT,
    digest=TEXT,
    arms=Many(TEXT, "arms"),
    arm_patients=Many(WHOLE, "arms"),
    untested=TEXTS,
    restricted=TEXTS,
    outcome=OneOf(Own=Keys(StudyOutcome), Weighed=Keys(WeighedOutcome)),
    is_shortened=FLAG,
    patients=WHOLE,
    excluded=EXCLUSIONS,
    shared=WHOLE,
    unadvised=WHOLE,
    shift=Many(
        Record(
            Shift,
            covariate=TEXT,
            category=TEXT,
            smd=Maybe(NUMBER),
            first=TEXT,
            here=TEXT,
            blank=NUMBER,
        )
    ),
    best_single=TEXT,
    values=Many(VALUE),
    verdict=VERDICT,
    covers=Choice("rule", "figures", "nothing"),
    calibration=Maybe(CALIBRATION),
    parts=PARTS,
    further=ByName(Record(FurtherOutcome, outcome=Keys(StudyOutcome), lacking=WHOLE)),
    read_as=TEXTS,
    findings=FINDINGS,
    gains=ByName(ESTIMATE),
    scant=TEXTS,
    is_returned=FLAG,
    is_removed=FLAG,
)

# The models

LINEAR_SCORES = Record(LinearScores, intercepts=floats("arms"), slopes=floats("* arms"))
KERNEL_EXPANSION = Record(
    KernelExpansion,
    kernel=Record(Kernel, name=KERNEL_NAME, width=NUMBER, degree=WHOLE),
    centres=floats("centres *"),
    coefficients=floats("centres arms"),
)
TREES = Record(
    Trees,
    feature=ints("nodes", among="directions"),
    roots=ints("*", among="nodes"),
    threshold=floats("nodes"),
    children=ints("nodes 2"),
    value=floats("nodes arms"),
)
PROPENSITY_MODEL = Record(PropensityModel, logits=LINEAR_SCORES, pairs=ints("* 2"))

TERMS = Record(
    Terms,
    bounds=floats("2 columns"),
    median=floats("columns"),
    knee=floats("columns"),
    location=floats("columns"),
    scale=floats("columns"),
    straight=ints("*", among="columns"),
    curved=ints("curved", among="columns"),
    pairs=ints("* 2", among="columns"),
    ends=floats("2 curved"),
    cuts=floats("curved *"),
    centre=floats("terms"),
    spread=floats("terms"),
)
LINK = OneOf(
    Identity=Record(Identity, centre=NUMBER, scale=NUMBER, limits=floats("2")),
    Logistic=Record(Logistic, limits=floats("2")),
    Hazards=Record(
        Hazards,
        knots=floats("*"),
        rates=floats("arms intervals"),
        strengths=floats("intervals"),
        sign=SIGN,
    ),
)
ADDITIVE_MODEL = Record(
    AdditiveModel,
    levels=floats("arms"),
    coefficients=floats("terms arms"),
    deviations=floats("* arms *"),
    terms=TERMS,
    link=LINK,
)
FOREST_STACK = Record(
    ForestStack,
    blend=floats("arms arms"),
    directions=floats("* directions"),
    trees=TREES,
    offsets=floats("arms"),
)
MATCHED_SHIFT = Record(
    MatchedShift,
    propensity=PROPENSITY_MODEL,
    anchors=floats("cells *"),
    shifts=floats("cells arms"),
)
OUTCOME_MODEL = Record(
    OutcomeModel,
    additive=ADDITIVE_MODEL,
    forests=Maybe(FOREST_STACK),
    mix=floats("arms arms"),
    inflation=floats("arms"),
    misfit=floats("arms"),
    matched=Maybe(MATCHED_SHIFT),
)
JOINT_MODEL = Record(
    JointModel,
    main=Many(OUTCOME_MODEL),
    also=Many(OUTCOME_MODEL, "further"),
    weighing=Record(Weighing, signs=floats("*"), units=floats("further"), worth=floats("*")),
    bounds=Many(
        Record(
            Bound,
            target=WHOLE,
            source=WHOLE,
            includes=FLAG,
            at=Maybe(NUMBER),
            start=NUMBER,
            slope=NUMBER,
        )
    ),
)

# What only a rule from format 1 holds

F1_TERMS = Record(
    format_1_models.Terms,
    location=floats("columns"),
    scale=floats("columns"),
    knee=floats("columns"),
    bounds=floats("2 columns"),
    curve_bounds=floats("2 columns"),
    straight=ints("*", among="columns"),
    curved=ints("*", among="columns"),
    pairs=ints("* 2", among="columns"),
)
F1_ADDITIVE_MODEL = Record(
    format_1_models.AdditiveModel,
    terms=F1_TERMS,
    coefficients=floats("terms arms"),
    posterior=floats("arms terms arms terms"),
)
F1_OUTCOME_MODEL = Record(
    format_1_models.OutcomeModel,
    directions=floats("columns directions"),
    additive=F1_ADDITIVE_MODEL,
    blend=floats("arms arms"),
    trees=TREES,
    offsets=floats("arms"),
    bounds=floats("2"),
)
F1_EXPECTATION = Record(
    format_1_figures.Expectation,
    model=F1_OUTCOME_MODEL,
    sign=SIGN,
    limits=floats("2"),
    knees=floats("2"),
    inflation=floats("arms"),
    smoothing=floats("arms"),
    shapes=Maybe(
        Record(
            format_1_figures.HazardShapes, times=floats("times"), cumulative=floats("arms times")
        )
    ),
)
F1_ADAPTIVE = Record(
    format_1_models.TopScoreInMetric,
    outcome=F1_OUTCOME_MODEL,
    metric=Record(
        format_1_models.LearnedMetric, contrasts=floats("arms *"), modifiers=floats("* *")
    ),
    scores=KERNEL_EXPANSION,
)
F1_RARITY = Record(format_1_figures.Rarity, propensity=PROPENSITY_MODEL, shares=floats("arms"))

# The rule

NUMBER_CODING = Record(
    NumberCoding,
    source=TEXT,
    log=Choice("none", "log", "log1p"),
    fill=NUMBER,
    floor=NUMBER,
    centre=NUMBER,
    scale=NUMBER,
    indicator=FLAG,
)
CATEGORY_CODING = Record(CategoryCoding, source=TEXT, levels=TEXTS, fill=TEXT, indicator=FLAG)
CODING = OneOf(NumberCoding=NUMBER_CODING, CategoryCoding=CATEGORY_CODING)
GUESSER = Record(
    Guesser,
    scales=Many(
        Record(Scale, source=TEXT, values=floats("*"), categories=TEXTS, scores=floats("* *"))
    ),
    centre=floats("scores"),
    precision=floats("scores scores"),
)
ENCODER = Record(Encoder, codings=Many(CODING, "covariates"), guesser=Maybe(GUESSER))
ANSWER = Record(Answer, covariate=TEXT, cut=Maybe(NUMBER), levels=TEXTS, yes=FLAG)
POLICY = OneOf(
    Tree=Record(
        Tree, encoder=ENCODER, ends=Many(Record(End, answers=Many(ANSWER), arms=Many(ARM)))
    ),
    SingleArm=Record(SingleArm, arm=ARM),
    TopScore=Record(
        TopScore, scores=OneOf(LinearScores=LINEAR_SCORES, KernelExpansion=KERNEL_EXPANSION)
    ),
    BestFigure=Record(
        BestFigure,
        model=OneOf(Single=OUTCOME_MODEL, Joint=JOINT_MODEL),
        smoother=Maybe(
            Record(
                LabelSmoother, contrasts=floats("arms *"), scores=KERNEL_EXPANSION, tolerance=NUMBER
            )
        ),
    ),
    TopScoreInMetric=F1_ADAPTIVE,
)
SUPPORT = Record(
    Support,
    propensity=PROPENSITY_MODEL,
    similar=floats("arms"),
    cuts=floats("levels *"),
    enough=bools("levels * arms"),
    levels=Record(
        EveryLevel,
        names=Many(TEXT, "levels"),
        sources=Many(TEXT, "levels"),
        columns=floats("* levels"),
    ),
)
REACH = Record(
    Reach,
    logged=TEXTS,
    ranges=ByName(floats("2")),
    codes=ByName(floats("*")),
    counts=ByName(ints("* arms")),
    graded=ints("graded"),
    centre=floats("graded"),
    whitening=floats("graded graded"),
    radius=NUMBER,
)
CAP = Record(Cap, arm=ARM, share=NUMBER, least_gain=Maybe(ANY_NUMBER))
RULE = Record(
    FittedRule,
    merit=floats("patients arms"),
    choices=ints("patients", among="arms"),
    method=TEXT,
    seed=WHOLE,
    options=OPTIONS,
    encoder=ENCODER,
    policy=POLICY,
    expectation=OneOf(
        Current=Record(Expectation, model=OUTCOME_MODEL, sign=SIGN),
        Joint=Record(JointExpectation, model=JOINT_MODEL, sign=SIGN),
        Format1=F1_EXPECTATION,
    ),
    support=OneOf(Current=SUPPORT, Format1=F1_RARITY),
    supported=Maybe(bools("patients arms")),
    eligible=Maybe(bools("patients arms")),
    reach=REACH,
    guesser=Maybe(GUESSER),
    switching=floats("covariates"),
    relevance=floats("covariates"),
    notes=TEXTS,
    cap=Maybe(CAP),
)

# Centre by centre

CENTRE_TEST = Record(
    CentreTest,
    code=WHOLE,
    patients=WHOLE,
    single=TEXT,
    changed=NUMBER,
    unsupported=NUMBER,
    gains=Many(Record(Gain, rule=TEXT, over=TEXT, estimate=ESTIMATE, expected_se=NUMBER)),
    note=TEXT,
)
CENTRE_RUN = Record(
    CentreRun,
    basis=TEXT,
    column=TEXT,
    recipe=Record(Recipe, method=TEXT, seed=WHOLE, options=OPTIONS),
    results=Many(OneOf(Test=CENTRE_TEST, Failure=Record(CentreFailure, code=WHOLE, cause=TEXT))),
    pending=FLAG,
)

# Other reasonable analyses

VARIANT = Record(
    Variant,
    code=Choice(*get_args(Code)),
    column=Maybe(TEXT),
    min_propensity=Maybe(NUMBER),
    seed=Maybe(WHOLE),
)
DIFFERENCE = Record(
    Difference,
    rule=TEXT,
    over=TEXT,
    gain=NUMBER,
    low=Maybe(NUMBER),
    high=Maybe(NUMBER),
    ratio=Maybe(Record(Ratio, value=NUMBER, low=NUMBER, high=NUMBER)),
)
TRIAL = Record(
    Trial,
    variant=VARIANT,
    patients=Maybe(WHOLE),
    differences=Many(DIFFERENCE),
    obstacle=Maybe(Choice(*get_args(Obstacle))),
    overlapping=Maybe(WHOLE),
    cause=TEXT,
)
ROBUSTNESS_RUN = Record(
    RobustnessRun,
    basis=TEXT,
    centre=Maybe(TEXT),
    settings=SETTINGS,
    repeats=WHOLE,
    variants=Many(VARIANT),
    results=Many(TRIAL),
    pending=FLAG,
)

ANALYSIS = Record(
    Analysis,
    name=TEXT,
    table=TABLE,
    upload=Maybe(Bytes()),
    study=Maybe(STUDY),
    cohort=Maybe(COHORT),
    checked=FINDINGS,
    results=Maybe(Record(Results, basis=TEXT, comparison=Maybe(COMPARISON), rule=Maybe(RULE))),
    pending=Maybe(SETTINGS),
    by_centre=Maybe(CENTRE_RUN),
    robustness=("other_analyses", Maybe(ROBUSTNESS_RUN)),
    validations=("all_validations", Many(VALIDATION)),
    log=Many(
        Record(LoggedRun, day=TEXT, data=TEXT, study=Maybe(STUDY), settings=SETTINGS, verdict=TEXT)
    ),
)
