"""The screens, in the order of an analysis."""

from dataclasses import dataclass

import streamlit as st
from streamlit.navigation.page import Page


@dataclass(frozen=True)
class Screen:
    """One step. Its address differs from its file's name, which Streamlit would route by itself."""

    title: str
    address: str
    icon: str

    @property
    def file(self) -> str:
        return f"pages/{self.title.lower()}.py"

    def page(self) -> Page:
        return st.Page(
            self.file,
            title=self.title,
            icon=f":material/{self.icon}:",
            url_path=self.address or None,
            default=not self.address,
        )


SCREENS = {
    screen.title: screen
    for screen in (
        Screen("Data", "", "table"),
        Screen("Study", "define-study", "edit_note"),
        Screen("Balance", "check-balance", "balance"),
        Screen("Compare", "compare-rules", "leaderboard"),
        Screen("Rule", "explain-rule", "account_tree"),
        Screen("Validate", "validate-rule", "fact_check"),
        Screen("Recommend", "recommend-treatment", "person"),
        Screen("Simulations", "run-simulations", "science"),
    )
}


def go_to(title: str) -> None:
    """Leave this screen for another."""
    st.switch_page(SCREENS[title].file)
