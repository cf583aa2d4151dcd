"""How results show themselves, and long calls their progress.

Results are made far below `reporting`, which has their sentences, tables and figures. `Result` is
the one place that reaches up to it, and only when someone looks.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

from mlitr_core.arguments import checks_arguments

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

    from mlitr_core.reporting.views import View

Progress: TypeAlias = Callable[[int, int], Any]


class Result:
    """Prints as a short summary, and gives its tables and figures by name."""

    def __init_subclass__(cls) -> None:
        # A dataclass writes a repr of every field, unless the class has one of its own.
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        return self._view().text()

    def _repr_html_(self) -> str:
        return self._view().html()

    @checks_arguments
    def to_frame(self, name: str | None = None) -> "pd.DataFrame":
        """The main table, or the one of that `name`, with unrounded numbers.

        The summary ends with the names.
        """
        return self._view().frame(name)

    @checks_arguments
    def plot(self, name: str | None = None) -> "Figure":
        """The main Plotly figure, or the one of that `name`. The summary ends with the names."""
        return self._view().figure(name)

    def _view(self) -> "View":
        from mlitr_core.reporting.views import view_of

        return view_of(self)


@contextmanager
def showing_progress(label: str, progress: Progress | bool = True) -> Iterator[Progress]:
    """The caller's own function of (done, total); or, unless that is False, a bar in a notebook.

    The bar is plain HTML, which needs no widgets. It goes when the work ends, or fails.
    """
    ipython = sys.modules.get("IPython")
    if callable(progress):
        yield progress
    elif not (progress and ipython and hasattr(ipython.get_ipython(), "kernel")):
        yield lambda done, total: None
    else:

        def bar(amount: str = "", count: str = "") -> dict[str, str]:
            drawn = f"{label} <progress{amount}></progress> {count}"
            return {"text/plain": f"{label} {count}", "text/html": drawn}

        shown = ipython.display.display(bar(), raw=True, display_id=True)
        try:
            yield lambda done, total: shown.update(
                bar(f' value="{done}" max="{total}"', f"{done} of {total}"), raw=True
            )
        finally:
            shown.update({"text/plain": "", "text/html": ""}, raw=True)
