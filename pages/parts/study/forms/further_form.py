"""The further outcomes of the Study form. Each is a form like the main outcome's, with a name."""

from dataclasses import dataclass, field

import streamlit as st

from mlitr_core.arrays import Ints
from mlitr_core.study.amendments import Keys
from mlitr_core.study.refusals import MOST_FURTHER
from mlitr_core.wording.grammar import quoted
from pages.frame.markdown import literal
from pages.parts.study.bound import action, type_in
from pages.parts.study.forms.fields import Fields
from pages.parts.study.forms.outcome_form import OutcomeForm
from pages.parts.study.forms.worth import Named, Question, answered, terms


@dataclass(eq=False)
class Further(Named):
    """`picked` is what its own fields hold. `seeded` is its name in the seed, if it is there."""

    seeded: str | None = None
    picked: Keys = field(default_factory=dict)
    is_open: bool = False


def seeded_names(picked: Keys) -> dict[str, str]:
    """What the seed calls each further outcome that came from it, by its name now."""
    return {item.name.strip(): item.seeded for item in reversed(picked["also"]) if item.seeded}


class FurtherForm(Fields):
    def draw(self, main: Keys, arm: Ints) -> dict[str, Keys]:
        """The finished outcomes' keys by name."""
        if "also" not in self.picked:
            self.picked["also"] = [
                Further(name, answered(self.seed, name, terms(self.seed["outcome"], own)), name)
                for name, own in self.seed.get("also", {}).items()
            ]
        items, also = self.picked["also"], dict[str, Keys]()
        for item in items:
            item.is_open |= item.name != item.seeded
            name = item.name.strip()
            title = f"Further outcome: {literal(name)}" if name else "Further outcome"
            with st.container(key=f"further-{item.key}"), st.expander(title, item.is_open):
                with st.container(horizontal=True, vertical_alignment="bottom"):
                    hint = "Such as: Major complication"
                    type_in("Name of the further outcome", item.at("name"), placeholder=hint)
                    action("Remove", "delete", item.key, items.remove, item)
                if keys := self._outcome(item, main, arm, [*main.get("causes", ()), *also]):
                    also[name] = keys
                    self.questions.append(Question(item, name, terms(main, keys), st.container()))
        if len(items) < MOST_FURTHER:
            tip = "Such as a complication, or days in hospital. Each strategy is valued on it too."
            action("Add a further outcome", "add", self.scope, items.append, Further(), help=tip)
        return also

    def _outcome(self, item: Further, main: Keys, arm: Ints, taken: list[str]) -> Keys | None:
        """None until it is finished."""
        name, seed = item.name.strip(), self.seed.get("also", {}).get(item.seeded)
        seed = {"outcome": seed or {"kind": "binary"}}
        form = OutcomeForm(self.words, seed, item.key, item.picked, beside=main)
        keys = form.draw([], arm)
        if None in keys.values() or form.begun:
            st.caption("It is not in the study until its choices are complete.")
        elif not name or name in taken:
            st.warning("Give it a name that no cause or other outcome has.")
        else:
            for column, codes in form.unknown.items():
                self.unknown.setdefault(column, []).extend(codes)
            return keys
        item.is_open = True
        self.begun.append(f"the further outcome {quoted([name])}" if name else "a further outcome")
        return None
