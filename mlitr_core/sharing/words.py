"""What a reader is told of an exported rule."""

from mlitr_core.impersonal import FEWEST
from mlitr_core.sharing.exported import ExportedRule

HOLDS = (
    "The file holds the study as you wrote it, the fitted model and the evidence. It holds no row, "
    "no identifier and no patient's value: ranges are rounded, and no category or count of under "
    f"{FEWEST} patients is kept."
)
STILL_REVEALS = (
    "A fitted model is still made from its patients. It gives away averages, and what patients of "
    "any kind can expect. Someone who already knows a patient's values could use it to guess "
    "whether they were in the cohort, or how they fared, most of all in a small cohort or for an "
    "unusual patient. Follow your own rules for releasing results."
)
WITHOUT_PATIENTS = (
    "Without its patients, it cannot show similar past patients, notice patients who are in "
    "another cohort too, take another limit on a scarce treatment, or make a report."
)


def about_export(exported: ExportedRule) -> list[str]:
    """For whoever is about to give the file away."""
    unapplied = f"{exported.unapplied} of the criteria picked out patients. That stayed behind."
    said = [HOLDS, unapplied * bool(exported.unapplied), agreement_text(exported), STILL_REVEALS]
    return list(filter(None, said))


def agreement_text(exported: ExportedRule) -> str:
    found, phrases = exported.agreement, exported.cohort.unweighed.phrases
    is_chance = exported.study.outcome.horizon is not None or phrases.factor > 1
    gap = f"{found.gap:g} {phrases.outcome.unit}"
    if is_chance:
        gap = "1 point" if found.gap == 0.01 else f"{100 * found.gap:g} points"
    text = (
        f"It gives the same treatment as the full rule for {found.same:.0%} of the patients that "
        f"it was learned from, and its {'chances' if is_chance else 'figures'} differ by "
        f"{gap.strip()} on average."
    )
    if found.unadvised:
        text += (
            f" It gives no advice for {found.unadvised:.0%} of them, mostly for a value that under "
            f"{FEWEST} patients had. To take them in, group rare categories with recode in the "
            "study, and give such patients the group's name: the rare names stay behind."
        )
    return text
