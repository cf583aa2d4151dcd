"""The words that tables use, in lower case. The rules that apply them are elsewhere."""

# "None" is absent on purpose: it is a real answer to many clinical questions. So are SEER's
# "None/Unknown" and "No/Unknown".
MISSING = (
    *("", ".", "..", "...", "?", "??", "-", "--", "---", "\u2013", "\u2014", "/"),
    *("na", "n/a", "n.a.", "n.a", "<na>", "nan", "nat", "null", "\\n", "n/d", "n.d.", "k.a."),
    *("missing", "unknown", "unk", "not known", "not available", "not applicable"),
    *("not done", "not recorded", "not reported", "not evaluated", "not measured", "no data"),
    *("not collected", "not assessed", "not tested", "not stated", "not documented", "blank"),
    *("unbekannt", "keine angabe", "inconnu", "non renseign\u00e9", "desconocido", "sin datos"),
    *("#n/a", "#nv", "#null!", "#div/0!", "#value!", "#ref!", "#name?", "#num!"),
    *("discrepancy", "not allowed to collect"),  # TCGA, cBioPortal and GDC
    *("blank(s)", "recode not available", "unk stage", "unknown/unstaged"),  # SEER*Stat
    *("nask", "asku", "navu", "no information", "not asked", "asked but unknown"),  # REDCap
)
"""Missing wherever they stand, bare or in brackets, or after GDC's apostrophe."""

REDCAP_CODES = ("ni", "inv", "unk", "nask", "asku", "nav", "navu", "msk", "na", "np", "qs", "qi")
REDCAP_LABELS = ("not? .*", ".*unknown", ".*unavailable", "masked", "invalid", ".*sufficient.*")
"""Patterns. An export of labels has the code after the label, as in "Masked (MSK)"."""

MISSING_AMONG_NUMBERS = (
    *REDCAP_CODES,
    *("pending", "not specified", "unspecified", "unable to calculate"),
    *("unknown.*", "not documented.*", "not applicable.*", "test ordered, results not in chart"),
)
"""Patterns that may be categories elsewhere: MSK is a hospital, and INV may be invasive."""

LIMITS = {
    ">=": ("or more", "or greater", "or older", "or over", "and over", "and older"),
    "<=": ("or less", "or fewer", "or younger", "or under", "and under"),
}
"""What follows a number that is a limit, as in "90 or older"."""
LIMITS_BEFORE = {">": ("greater than", "more than"), "<": ("less than",)}

YES = ("yes", "y", "true", "checked", "ja", "oui", "s\u00ed", "si")
NO = ("no", "n", "false", "unchecked", "nein", "non")
SYNONYMS = (
    YES,
    NO,
    ("male", "m", "man"),
    ("female", "f", "woman"),
    ("positive", "pos", "+"),
    ("negative", "neg", "-"),
    ("left", "l"),
    ("right", "r"),
    ("dead", "deceased", "died"),
    ("alive", "living"),
)
"""Ways of writing one answer."""
