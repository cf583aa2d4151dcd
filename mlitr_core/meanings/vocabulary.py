"""What tables call things. Each pattern is over the `words` of a column's name, or of a value.

The patterns are in English; other languages are in `glossary.toml`. In a tuple, earlier patterns
are preferred.
"""

import re

from mlitr_core.meanings.translation import name_words, words

__all__ = ["name_words", "words"]


def says(pattern: str, *texts: str) -> bool:
    """Whether any of the names or values has the pattern."""
    return any(re.search(pattern, words(text)) for text in texts)


# Who the patient is, where, and what was given.
_NUMBER = r"(id|identifier|no|nr|num|number|code|barcode|uuid)"
CENTRE = (
    r"^((study|trial|treating|treatment|clinical|recruiting|medical|transplant) )?"
    r"(cent(er|re)|hosp(ital)?|inst(itution)?|clinic|facility)"
    rf" ?({_NUMBER}|name)?$"
    rf"|^site ?({_NUMBER}|name)$|^(study|trial|clinical|recruiting|tissue source) site"
    r"|data access group"
)
CENTRE_VALUE = r"^(site|cent(er|re)) ?\w{1,3}$|hospital|clinic|universit|^\d{3,4}$"
"""A column called just `site` may be where the tumour is, unless its values are like this."""
PATIENT_ID = (
    r"^(usubjid|mrn|pid|pidnum|id)$|\b(pat|patient|pt|subj|subject|participant"
    rf"|person|record|case) ?{_NUMBER}$|^(patient|subject|participant|case)$"
    r"|^(id|number|code) (of )?patient$"
)
RECORD_NUMBER = rf"^(hosp(ital)?|chart|unit|nhs|registry|trial|study) ?{_NUMBER}$"
"""The patient's if most rows have their own, and otherwise that of a place or a study."""
ANY_ID = r"\b(id|identifier|uuid|barcode|accession)\b"
TREATMENT = (
    r"^(treatment|arms?|trt\d*p?|tx|rx)( group| arm)?$",
    r"^(operation|therapy|chemotherapy|intervention|regimen|procedure|surgery|drug)"
    r"|^(allocat|randomi[sz]\w+ (to|group|arm))",
    r"^treat|\b(arm|trt|procedure)\b",
    r"^group$|treatment|therapy",
    r"^(hormon|hor th$|chemo|radiation|radiother|proph)",
)
NOT_GIVEN = r"respon|outcome|fail|success|complet|stop|\boff\b|discontinu|duration|year|abuse|\buse"
"""Beside a word for treatment, these tell of something else."""
ALSO_GIVEN = (
    r"^(?!.*(neo ?adj|naive|intent|line))(.*therapy|chemo$|radiation)"
    r"|^trt\d*an?$|^act(ual)? ?(arm|treat)|^(arm|treatment) (received|given)|^as treated"
)
BOOKKEEPING = (
    r"^redcap |\bform\b|^src(dom|var|seq)$|^(param(cd|n)?|etype|endpoint( type)?|a?visit(n|num)?)$"
    r"|^(saf|itt|eff|fas|pprot|rand|enrl|anl\d+)fl$|norm\w* range|\b(zip|postcode|edition|consent)"
    r"|spective collection|\bcomplete$"
)
TICK_BOX = r"(.*?(___|\(choice=))"
"""The start of a name, as it is written, that REDCap's boxes for one question share."""
CODED = r"\bicd|\bcode$|^(dx|diag|diagnosis) ?\d?$"
"""Numbers under such a name are categories."""

PROPENSITY = r"propensit|\b(g?ps\d?|p ?score|prop score|distance)\b"
"""For numbers between 0 and 1. Otherwise PS is a performance status."""
LOGIT_PROPENSITY = r"propensity|\b(logit|lp) ?ps\b|\bps ?(logit|lp)\b"
_WEIGHT = r"(weights?|wgt|wts?|w)"
TREATMENT_WEIGHT = (
    rf"\b(s?ipt?w|ipcw|smrw)\d?\b|\b{_WEIGHT} (at[eto]|ipt?|ps)\b"
    rf"|\b(at[eto]|ipt?|ps|overlap|matching|balancing|stabili[sz]ed|treatment) {_WEIGHT}$"
)
SAMPLING_WEIGHT = (
    r"\b(sampl\w*|samp|survey|svy|design|analysis|selection|probability|person|post ?strat\w*"
    rf"|raking|expansion) ?{_WEIGHT}\b|^(pweight|discwt|trendwt|perwt\w*|wt(mec|int|fa)\w*|llcpwt)$"
)
A_WEIGHT = rf"^((final|case|row) ?)?{_WEIGHT}$"
PATIENT_COUNT = r"^(n|no|num|number|count) ?(of )?(patients|pts|cases|people|persons|subjects)$"
A_COUNT = rf"{PATIENT_COUNT}|^(freq\w*|counts?)$"
PERHAPS_COUNT = rf"{A_COUNT}|^(n|number|patients|cases)$"
"""Names for the number of patients that a row stands for."""

# What happened.
DIED = r"(death|dead(?!li| ?space)|(?<!stu)(?<!bo)died|deceased|mortalit[a-z]*)"
"""Also within a word, as in `dead30`, but not in deadline, studied or able-bodied."""
DEATH = rf"{DIED}|\bdth|vital(?! (sign|cap))"
"""With the names of a status that may as well be 1 for the living."""
ANY_DEATH = (
    rf"^(is |\d |(date|status|event) (of )?|any |all cause )?{DIED}"
    r"( ?(date|status|event)| (from|of) any cause| yes no)?$|^os (status|event)$"
)
"""Death whatever its cause, and nothing else."""
RECORDS_DEATH = rf"{DIED}|\bdod\b|^os( status| event)?$"
CAUSE_OF_DEATH = rf"(cause|reason) (of |for )?{DIED}$|{DIED} (cause|reason)$|^cod$"
OTHER_PEOPLE = r"famil|father|mother|parent|donor"
ANOTHERS = rf"{OTHER_PEOPLE}|graft|fo?etal"
"""Beside these, a death is not the patient's."""
RECURS = r"recur|relaps|progress"
ENDPOINTS = {
    "progression": r"\b(pfs|pfi|ttp)|progress",
    "recurrence": r"\b(dfs|dfi|rfs|efs|ttr)|recur|relaps|^(r|rel) ?(time|cens)$"
    r"|\b(disease|event) free",
    "one cause": r"\b(dss|css)|(cause|disease|cancer) specific|other cause",
    "death": rf"{DEATH}|\bos(\b|time)|overall surv|^d ?time$|\balive\b|\bsurviv(ed|or)\b",
}
"""A time and a status belong together only if their names do not tell of different ones."""
EVENT_NAMES = {
    "Progression": r"progress|\b(prog|ttp)\b",
    "Relapse": r"(?<!non )(?<!without )relaps|\brel\b",
    "Recurrence": r"(?<!without )recur|\bttr\b",
    "Death": rf"{DEATH}|\b(os|dod|srv|nrm|trm)\b|overall surv",
}
"""What to call an event that is known to be one, so that an abbreviation is enough."""
CAUSE_FAMILIES = {
    "Other": r"\b(others?|unknown|unspecified|unrelated|misc\w*|non (ca|cancer|cv|cardi\w+))\b",
    "Cardiovascular": r"heart|cardi|vascular|stroke|embol|infarct|coronary|aort|\b(cvd?|chd|mi)\b",
    "Infection": r"infect|sepsis|septic|pneumonia",
}
GENERIC = (
    r"^(s|t|d|e|to|of|time|days?|weeks?|months?|years?|date|stat(us)?|event|flag|ind|cens\w*)$"
)
"""Words that a time or a status may have, whatever it is of."""
CENSORED = r"^(is )?(cnsr|censored)\b|(?<!\bno[nt] )\b(cnsr|censored)$"
MAYBE_CENSORED = r"(?<!li)cens(?!us)"
"""R's `cens` is 1 for an event, and other tables' `censor` is 1 for none."""
STATUS = (
    r"^((patient|last|final|current|follow ?up|fu|surv\w*|event|outcome) )*"
    r"(f?stat(us)?|events?|outcome|delta|fail(ure|ed)?)( ?\d)?"
    r"( (at|last|follow ?up|fu|contact|indicator|flag|code|observed|occurred))*$"
    r"|^(fu|surv)stat|^surviv\w*$"
)
ANY_STATUS = f"{STATUS}|{CENSORED}|{MAYBE_CENSORED}"
TIME = (
    r"^os(\b|time)|surv|^time|^aval$|^tte$|^(pfs|dfs|rfs|efs|dss|ttp)\b",
    r"follow|\bfu\b|lenfol|^[a-z]{1,4}time$|\btime\b|^(days|weeks|months|years|td|t)$"
    r"|\b(days|weeks|months|years) (to|until)\b|\bdays to$|^duration$"
    r"|(death|contact) (days|weeks|months|years)$|^(days|weeks|months|years) alive$"
    r"|^p(erson )?y(ea)?rs$|^(t?to|tt) ?(death|event)$",
)
NOT_FOLLOW_UP = r"birth|\b(age|flag|score|timepoint|year of)\b|lifetime"
OTHER_TIME = (
    r"thromb|protime|clot|bleeding|isch|clamp|operati|surgery|procedure|onset|wait|door|^interval"
    r"|\b(since|from) (diag|sympt)|\bto (diag|treat|transpl|rand|initial|collect|sample)"
    r"|\b(min(ute)?s?|sec(ond)?s?)\b"
)
"""These are no time of follow-up either, unless the name also says what was awaited."""
FOLLOWED = r"surviv|follow|last contact"
A_TIME = r"time|\b(days?|weeks?|months?|years?|date|dt|os|pfs|dfs|rfs|ttp)\b|^t ?\d*$"
ABOUT_TIME = ("PARAM", "AVALU")
DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
UNITS = {
    "hours": r"\bhours\b",
    "days": r"days?\b|\bdias\b",  # which elsewhere may be a diastolic pressure
    "weeks": r"weeks?\b|\bwks?\b",
    "months": r"months?\b|\b(mos?|mths?)\b",
    "years": r"years?\b|\bp?yrs?\b",
}
START = (
    r"\b(or|op|operation|surgery|treatment|trt|start|index|rand(om\w*)?)\b|startdt",
    r"diag|\bdx\b|enrol|\bentry",
)
END = (r"last|contact|follow|\b(end|fu)\b|censor|^adt$",)
ENTRY = r"\b(entry|entered|enter|enrol\w*|recruit\w*|consent\w*|trunc\w*|t ?start|t ?0)\b"
"""When observation began, if the clock started before."""
NO_ENTRY = (
    rf"{DIED}|{RECURS}|\b(pfs|dfs|rfs|efs|ttp|ttr|los)\b|event|follow|last|surviv|respon|durat|dur$"
    r"|stay|discharge|wait|transplant|treat|therapy|surgery|operation|\b(or|op|tx|trt|rx)\b|dose"
    r"|cycles|\b(visit|scan|assess\w*|end|stop|off)\b"
)
"""Other times that fall within follow-up."""
A_STAY = r"stay|\b(los|icu|ventil\w*|hospital)\b|discharge|free"
A_SPAN = r"surviv|free|\b(time|duration|length|stay|os|[pdre]fs)\b|^(days|weeks|months|years)\b"
"""The name of a time itself, and not of the event that ends it."""
A_DATE = r"date|dt$|\b(dt|do[bd])\b"
PERHAPS_DEATH_DATE = r"^dod$"
"""Or the date of diagnosis, or of discharge, which nearly all patients have."""
OR_LAST_SEEN = r"last|follow|contact|alive|\bfu\b"
OUTCOME = (r"outcome|endpoint|response|^y$", DEATH)
PART_OF_DATE = r"^\D*\b(year|month|day)$"
A_MEASURE = r"^(score|aval|chg)$"

# Which way is good.
ALIVE = r"alive|living|\bsurviv(ed|or)"
SURVIVAL = r"(survival|\bsurv)( \w?\d+\w*)?$|^vital$|vital ?stat|alive (or )?dead|dead (or )?alive"
"""A column so named may be 1 for those who survived, or for those who did not."""
EVENT_FLAG = r"(survival|free|vital) (status|event)"
"""As in "Disease free status", which is 1 once the patient is no longer so."""
HARM = (
    rf"{DEATH}|\bevents?\b|{RECURS}|fail|complic|toxic|adverse|readmi|infect|reject"
    r"|metasta|fractur|infarct"
    r"|\b(mace|stroke|bleed\w*|dod|doc|expired|dependent|hospitali[sz]\w+)\b"
)
STILL_WELL = rf"{ALIVE}|free\b|^(\d )?(no|not|without) (evidence of )?({HARM})"
"""A state that lasts until the event."""
BENEFIT = (
    rf"{ALIVE}|\bcured?\b|success|remission|respon(se|der|ded)|recover|\bheal(ed|ing)?\b|improve"
    r"|resol(ved|ution)|relie[fv]|\b(favou?rable|good)\b"
)
DEATH_QUALIFIED = r"^(\d )?\w+ (free|or|alive|avoid|prevent|avert|reduc)"
TURNED = r"\b(loss|lost|lack|prevent|reduc|decreas|clear|eradic|control|avert|delay|spar)"
"""Beside these, a harm may be good and a benefit bad."""
POOR = r"\b(poor|bad|unfavou?rable|worse|inadequate|insufficient|suboptimal|incomplete(?= \w))"
WITHOUT = r"\b(free|freedom|no|non|not|without|absence|avoid\w*)\b|free$"
NEGATING_PREFIX = (
    r"\b(non|un)(?=resp|surv|success|resol|improv|recover|heal(ed|ing)|cured|complic|progress"
    r"|recur|relaps|infect|fatal)"
)
NEGATES_NOTHING = (
    rf"\byes (\d )?no\b|\bno (\d )?yes\b|\bno of\b|^free (?!of|from)|\bnon \w+ (?=.*({HARM}))"
)
"""As in "Stroke (yes/no)", "No. of falls", "free flap failure" and "non-relapse mortality"."""
MAY_NEGATE = rf"({HARM}|{BENEFIT}).*\b(no|non|not|none)\b|\bnon \w+ .*({BENEFIT})"
"""As in "Response: no", but also in "Infection (not wound)"."""
FOLLOWED_TO_HARM = "|".join([HARM, "surviv", *ENDPOINTS.values()])
AWAITED = r"\b(to|until) (?!(last|end|follow|cens|event))\w"
REACHED = (
    r"\b(to|until) (\w+ )?(discharg|heal|recover|remission|respon|resol|cure|improve|clear)"
    r"|\b(healing|recovery|resolution|clearance) (time|days|weeks)"
)
"""In the name of a time that is better short."""
YES = r"^(1|yes|y|true|t|j|s|checked|present|positive)$"
NO = r"^(0|no|n|false|f|non|unchecked|absent|negative|none)$"
NOTHING = rf"{NO}|^(no|not|never|nil|neg|normal|without|nothing|free|non ?\w+er)\b"
"""A value that means none."""
IF_ANY = (
    r"\b(second\w*|third|2nd|3rd|other|additional|further)\b.*\b(diag|dx|cond|dis|canc|malig|drug)"
    r"|\b(diag\w*|dx|icd\w*) ?[2-9]$|^(comorbidit|allerg|medication|co ?medication)\w* ?\d?$"
    r"|\b(site|type|location) of (metasta|prior|previous)|^metasta\w* (site|location)"
)
HOW_MANY = r"^(n|no|num|number)( of)? (prior|previous)|^(prior|previous) \w+s$|pack ?years"
"""Questions that are left blank where there is nothing to tell."""
MEASURED = r"measur|test|done|perform|avail|record|assess|known|taken|sampl|collect|scan|biops"
"""A no to such a question leaves another unknown."""
NO_EVENT = r"censor|^(ned|awd|ongoing|none)$|complet|^(\d )?alive or dead"
NO_CAUSE = rf"^(\d )?(still )?({ALIVE}|censored|lost|none|not?|0|9+)\b"
"""A cause of death that may be given to the living."""
CAUSE = r"\b(cause|cod)\b"
NOT_KNOWN = r"^(unknown|not known|unsure) (if|whether)\b"
NO_ANSWER = (
    r"\b(refus\w*|declined|(do ?n.?t|do not|does not|did not) know|dk|unknown|missing|unsure"
    r"|can ?(no|.)?t (say|tell|remember|be (assessed|determined|evaluated))"
    r"|no (answer|response|data|information)|prefer not|skipped|blank|n/?a|not (known|sure|done"
    r"|applicable|available|answered|asked|ascertained|assessed|stated|recorded|reported|measured"
    r"|documented|evaluable|evaluated|tested|specified|collected))\b"
)
"""A value label that says why there is no value."""
LOST = r"\blost\b|\bltfu?\b|withdr|moved|drop ?out"
LEFT_STUDY = (
    rf"{LOST}|cens|complet|discontinu|\boff ?(trt|treat|study)|\b(end|eos|ongoing|active)\b"
)
"""A yes or no so named tells how follow-up ended, and of no event."""
UNEVENTFUL = (
    rf"{LOST}|{NO_EVENT}|{NO}|{STILL_WELL}|{BENEFIT}|{NO_ANSWER}|{LEFT_STUDY}"
    r"|\b(stable|well|transfer\w*|emigrat\w*|follow\w*|admin\w*|at risk|waiting|on study)\b"
)
"""A value of a status under which the event could still have come."""

# When it was known.
LATER = (
    rf"{DEATH}|^os\b|\b(pfs|dfs|rfs|dss|ttp)\b|survival (time|status|days|months|years)|follow ?up"
    r"|last contact|\boff ?(trt|treat|study)|trtdur|discontinu|drop ?out|withdrew|lenfol|futime"
    r"|\b(post|intra) ?(op|treat)|\bafter (surgery|treat|therapy|op)|clavien|length of stay|^los$"
    r"|adverse event|\b(to|until) (recur|relaps|progress|event)|from baseline|new tumou?r event"
    r"|\b(day|week|wk|month|pod) ?([2-9]|[1-9]\d)|^(avgdd|dcdecod|dsdecod|eo[st]stt)$|disposition$"
    r"|\b(cum|cumul\w*) ?dose|\b(doses?|pills|tablets) (taken|missed|received)|dose intensity"
    rf"|{MAYBE_CENSORED}|cnsr"
)
"""Names that plainly tell of what came after treatment."""
PERHAPS_LATER = (
    rf"surviv|alive|{RECURS}|follow|outcome|respon|\bevents?\b|evnt"
    r"|contact|(?<!neo)(?<!neo )adjuvant|^(status|time|days|t ?\d\d+|p?chg|aval)$"
    r"|^(?!pro)[a-z]{1,4}time$|treatment failure|\bdoses\b|\b(total|average|mean) (daily )?dose"
    r"|\b(fu|cod|eos|eot|end(?! (stage|diast|syst))|post(?! ?meno)|after|los|ebl|change|stay)\b"
    r"|complic|readmi|discharge|toxicit|adverse|remission|recover|\b(cured|healed|success|exit)"
    r"|blood loss|resection margin|\b(icu|hospital|free) days|cycles|adheren|complian|\bfinal\b"
    r"|\b(op|operat\w+|surgery|treatment|therapy) (time|duration)|duration of (treat|therapy)"
    r"|\b(day|week|wk|month|pod) ?[1-9]|\b[1-9]\d* ?(d|w|m|mo|days?|weeks?|months?)$"
    r"|^(person neoplasm cancer|tumou?r) status$|number of .* tumors for patient"
    r"|^dcs?reas|^comp\d+fl|(local|regional|distant|graft|biochemical) failure"
)
COMPLETED = r"^complet"
LEFT_EARLY = rf"{LOST}|adverse|discontinu|lack of efficacy|protocol (viol|devi)"
"""Values of a column that says how each patient left a trial."""
EARLIER = (
    r"\b(baseline|bl|prior|previous|history|hx|fhx|past|last \d+|preop\w*|pre (op|treat)\w*"
    r"|family|father|mother|parent\w*|donor|risk|predicted|expected"
    r"|before (treat|surg|therap|op|rand|entry)\w*"
    r"|at (diagnosis|entry|admission))\b"
)
SINCE = r"change|\b(from|since|after|post)\b"
AT_BASELINE = r"(0+|bl|base|baseline|pre|start|in|[tvwmd]0|(day|week|wk|month|visit)0)"
AT_A_VISIT = r"((t|v|w|m|d|day|week|wk|month|visit)?[1-9]\d*(d|w|m|mo|wk|y)?|fu|post|end|final)"
"""What two readings of one measurement add to its name, which here has no spaces."""

UNTREATED = (
    r"(matching )?placebo\b.*|sham\b.*|controls?( arm| group)?|none|neither|no|nothing|untreated|0"
    r"|no \w+( \w+)?|obs(ervation)?|(usual|standard( of)?|(best )?supportive) care"
    r"|watchful waiting"
)
"""The whole name of an arm that others are naturally set against."""
