"""The analysis that this browser tab has open. Every change to it is saved at once."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from typing import Any, ParamSpec, TypeVar

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.storage.workspace import Workspace, data_folder
from pages.frame.markdown import input_errors
from pages.frame.server.access import admit, keeps_nothing

P = ParamSpec("P")
T = TypeVar("T")

_OPEN = "analysis"
_CACHE_SIZE = 48
IN_BACKGROUND = ThreadPoolExecutor(1)


def workspace() -> Workspace:
    """This visitor's analyses, and nobody else's."""
    owner = admit()
    if keeps_nothing():
        return st.session_state.setdefault("workspace", Workspace(None))
    folder = data_folder()
    return _saved_workspace(str(folder / "users" / owner if owner else folder / "analyses"))


@st.cache_resource(show_spinner=False)
def _saved_workspace(folder: str) -> Workspace:
    return Workspace(folder)


def open_key() -> str | None:
    """The open analysis's random key. A new or reloaded tab takes it from its address."""
    analyses = workspace()
    key = st.session_state.setdefault(_OPEN, st.query_params.get(_OPEN))
    if key is not None and not _opens(analyses, key):
        key = st.session_state[_OPEN] = None
    if st.query_params.get(_OPEN, key) != key:
        del st.query_params[_OPEN]
    return key


def keep_in_address(key: str | None, screen: str) -> None:
    """Put the key in the address bar, so that a reload finds the analysis.

    Setting `st.query_params` would add a second history entry to every change of screen, and the
    Back button would then seem to do nothing. The script names the screen because the browser
    runs it again only when its text changes.
    """
    query = f"?{_OPEN}={key}" if key and not keeps_nothing() else ""
    script = f'history.replaceState(null, "", location.pathname + "{query}"); // {screen}'
    st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def _opens(analyses: Workspace, key: str) -> bool:
    """Whether the key is this visitor's and its file is sound. A damaged file is reported."""
    if key in analyses:
        with input_errors():
            analyses.get(key)
            return True
    return False


def current() -> Analysis | None:
    key = open_key()
    return workspace().get(key) if key else None


def begin(analysis: Analysis) -> None:
    """Save a new analysis, under a name of its own, and open it in this tab.

    The one that was open stays saved.
    """
    taken = {entry.name for entry in workspace().entries()}
    if analysis.name in taken:
        names = (f"{analysis.name} ({number})" for number in count(2))
        analysis = replace(analysis, name=next(name for name in names if name not in taken))
    reopen(workspace().add(analysis))


def reopen(key: str | None) -> None:
    """Open a saved analysis in this tab, or none."""
    st.session_state[_OPEN] = key
    for result, *_ in st.session_state.pop("cache", {}).values():
        if isinstance(result, Future):
            result.cancel()


def update(change: Callable[[Analysis], Analysis]) -> None:
    """Change the open analysis and save it. If `change` raises, nothing changes."""
    if key := open_key():
        workspace().update(key, change)


def widget_key(name: str) -> str:
    """A key for a widget whose value means nothing once the analysis, data or study changes."""
    analysis = current()
    return f"{name}-{open_key()}-{analysis.basis[:12]}" if analysis else name


def cached(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Call a pure, named function, or reuse this tab's last result for the same arguments.

    Plain values are compared by value; tables, cohorts, results and arrays by identity.
    """
    cache, key = _cache(), _key(function, args, kwargs)
    if key not in cache:
        _keep(key, function(*args, **kwargs), function, args, kwargs)
    cache.move_to_end(key)
    found = cache[key][0]
    if isinstance(found, Future) and (found.cancel() or found.exception()):  # waiting, or failed
        del cache[key]
        return cached(function, *args, **kwargs)
    return found.result() if isinstance(found, Future) else found


def cache_ahead(function: Callable[P, object], *args: P.args, **kwargs: P.kwargs) -> None:
    """Begin in the background what `cached` will soon be asked for."""
    if (key := _key(function, args, kwargs)) not in _cache():
        _keep(key, IN_BACKGROUND.submit(function, *args, **kwargs), function, args, kwargs)


def _cache() -> OrderedDict[Hashable, tuple[Any, ...]]:
    return st.session_state.setdefault("cache", OrderedDict())


def _keep(key: Hashable, result: object, *call: object) -> None:
    """Holding the `call` keeps the identities of its arguments from being reused."""
    cache = _cache()
    cache[key] = (result, *call)
    if len(cache) > _CACHE_SIZE:
        cache.popitem(last=False)


def _key(function: Callable[..., object], args: tuple, kwargs: dict[str, object]) -> Hashable:
    named = tuple((name, _identity(value)) for name, value in kwargs.items())
    owner = _identity(getattr(function, "__self__", None))
    return function.__module__, function.__qualname__, owner, _identity(args), named


def _identity(value: object) -> Hashable:
    if isinstance(value, list | tuple):
        return tuple(map(_identity, value))
    try:
        hash(value)
    except TypeError:
        return ("id", id(value))
    return value
