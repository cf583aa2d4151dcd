"""The fields that say what a blank means, in the columns where it is an answer."""

from mlitr_core.cohort.blanks.answers import is_empty
from mlitr_core.meanings.blanks import usual_answer
from mlitr_core.wording.grammar import quoted
from pages.frame.markdown import literal
from pages.parts.study.bound import type_in
from pages.parts.study.forms.fields import Fields

_PLACE = "blank_means"


def stated_answers(picked: dict, seed: dict) -> dict[str, str]:
    """What the fields hold, which is needed before they are drawn."""
    seeded = seed.get(_PLACE, {})
    typed = {n: picked.get(_field(n), seeded.get(n, "")) for n in picked.get(_PLACE, seeded)}
    return {name: answer.strip() for name, answer in typed.items() if answer.strip()}


def _field(name: str) -> str:
    return f"a blank in {name}"


class BlanksForm(Fields):
    def draw(self) -> dict[str, str]:
        table, seed = self.words.columns.join.table, self.seed.get(_PLACE, {})
        seeded = {table.find(name): answer for name, answer in seed.items()}
        gappy = [
            column.name
            for column in map(self.columns.__getitem__, table.columns)
            if column.name in (*seeded, *self.picked.get(_PLACE, ()))
            or (column.kind != "date" and column.missing.any() and is_empty(column).any())
        ]
        if not gappy:
            return {}
        chosen = self._several(
            "Columns in which a blank is an answer",
            _PLACE,
            gappy,
            help="Such as no second diagnosis, or no cigarettes. It holds for new patients too. "
            'A cell that says "unknown" is still missing.',
        )
        for name in chosen:
            place = self._place(seeded.get(name) or usual_answer(self.columns[name]), _field(name))
            if not type_in(
                literal(f"A blank in {self.words.titles([name])[name]} means"), place
            ).strip():
                self.begun.append(f"what a blank in {quoted([name])} means")
        return stated_answers(self.picked, self.seed)
