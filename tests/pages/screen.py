"""One screen of the app, run without a browser."""

from unittest.mock import patch

from mlitr_core.storage.workspace import Workspace
from mlitr_core.study.definition import parse_study
from pages.frame import running, state
from pages.frame.screens import SCREENS
from tests.pages.test_guard import first_run, option


class Screen:
    """`tab` is the open tab of the section that refines the question. `analysis` is a new one,
    or the key of one that is saved, as in the address of a reloaded or second browser tab."""

    def __init__(self, folder, analysis, title="Study"):
        self.folder, self.saved = folder, Workspace(folder / "analyses")
        self.key = analysis if isinstance(analysis, str) else self.saved.add(analysis)
        self.app = first_run("app.py", "127.0.0.1")
        self.app.session_state["analysis"] = self.key
        self.tab = None
        self.go_to(title)

    def again(self):
        """The same analysis in a new browser tab, with the same tab of the section open."""
        other = Screen(self.folder, self.key)
        if self.tab:
            other.open(self.tab)
        return other

    def go_to(self, title):
        self.app.switch_page(SCREENS[title].file)
        self.run()

    def run(self):
        for expander in ("study-file", "detail-How this rule was learned, and how to reproduce it"):
            self.app.session_state[expander] = True
        if self.tab:
            self.app.session_state["refine"], self.app.session_state["refine-tab"] = True, self.tab
        # Work for the next screen would be thrown away. The browser's tests leave it on.
        with (
            option("server.address", "127.0.0.1"),
            patch.object(state, "cache_ahead", lambda *_: None),
            patch.object(running, "warm_up_workers", lambda: None),
        ):
            self.app.run()
        assert not self.app.exception

    def open(self, tab):
        self.tab = tab
        self.run()

    def field(self, kind, label):
        return [each for each in getattr(self.app, kind) if each.label == label][-1]

    def set(self, kind, label, value):
        self.field(kind, label).set_value(value)
        self.run()

    def press(self, label):
        self.set("button", label, True)

    @property
    def text(self):
        kinds = (self.app.markdown, self.app.caption, self.app.error, self.app.warning)
        texts = [each.value for kind in kinds for each in kind]
        texts += [each.proto.body for each in self.app.get("html")]
        return " ".join(texts).replace("\\", "")

    @property
    def study(self):
        return parse_study(self.app.code[0].value)
