"""A public call's arguments, held to its annotations, so that a wrong one is an `InputError`.

Only the kind of each value is judged here. Its range is for the code that knows what it means.
"""

import difflib
import inspect
import os
from collections import abc
from contextlib import suppress
from functools import wraps
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from mlitr_core.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")

_WORDS = {
    "bool": "True or False",
    "bytes": "a file's bytes",
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "Analysis": "the result of fit or load",
    "DataFrame": "a pandas data frame",
    "Mapping": "a dict",
    "Path": "a path",
    "Table": "the result of read_table",
    "Validation": "the result of validate",
    "dict": "a dict",
}
_MOST_QUOTED = 40


class _MisfitError(Exception):
    pass


def checks_arguments(function: abc.Callable[P, R]) -> abc.Callable[P, R]:
    """Pass each argument as its annotation has it. None stands for any default."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        bound = _bound(function.__name__, signature, args, kwargs)
        for name, value in bound.arguments.items():
            bound.arguments[name] = _argument(signature.parameters[name], value)
        return function(*bound.args, **bound.kwargs)

    return call


def checks_names(init: abc.Callable[P, None]) -> abc.Callable[P, None]:
    """For a constructor that must keep what it is given as it is, as scikit-learn's must."""
    signature, name = inspect.signature(init), init.__qualname__.partition(".")[0]

    @wraps(init)
    def call(*args: P.args, **kwargs: P.kwargs) -> None:
        _bound(name, signature, args, kwargs)
        init(*args, **kwargs)

    return call


def checked_parameters(estimator: Any) -> dict[str, Any]:
    """Likewise for a scikit-learn estimator, which may look at its parameters only in `fit`."""
    parameters = inspect.signature(type(estimator)).parameters
    return {name: _argument(each, getattr(estimator, name)) for name, each in parameters.items()}


def check_parameter_names(estimator: Any, names: abc.Iterable[str]) -> None:
    """Those given to its `set_params`."""
    kind = type(estimator)
    _bound(kind.__name__, inspect.signature(kind), (), dict.fromkeys(names))


def check_output(output: Path, suffixes: tuple[str, ...], *inputs: Path) -> None:
    """Refuse, before any work is done, an output that could not be written or would do harm."""
    if output.suffix.lower() not in suffixes:
        raise InputError(f"The output {output} must end in {' or '.join(suffixes)}.")
    if not output.parent.is_dir():
        raise InputError(f"There is no folder {output.parent}. Make it, or choose another output.")
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"Writing {output} would replace the input. Choose another name.")


def _bound(
    call: str, signature: inspect.Signature, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> inspect.BoundArguments:
    try:
        return signature.bind(*args, **kwargs)
    except TypeError as error:
        raise InputError(_unbound(call, signature, kwargs, error)) from None


def _unbound(
    call: str, signature: inspect.Signature, given: abc.Iterable[str], error: TypeError
) -> str:
    known = [name for name in signature.parameters if name != "self"]
    fault = f"{call} was called wrongly: {error}."
    if "unexpected keyword" in str(error):
        unknown = next(name for name in given if name not in known)
        close = difflib.get_close_matches(unknown, known, 1)
        fault = f"{call} has no setting {unknown}." + "".join(f" Did you mean {c}?" for c in close)
    return f"{fault} It takes: {', '.join(known) or 'no argument'}."


def _argument(parameter: inspect.Parameter, value: Any) -> Any:
    if value is None and parameter.default is not parameter.empty:
        return parameter.default
    if parameter.annotation is parameter.empty or parameter.kind is parameter.VAR_KEYWORD:
        return value
    try:
        return _conformed(value, parameter.annotation)
    except _MisfitError:
        wanted = _described(parameter.annotation)
        raise InputError(f"`{parameter.name}` is {_named(value)}. Give {wanted}.") from None


def _conformed(value: Any, hint: Any) -> Any:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        if Path in parts and isinstance(value, str) and "\0" in value:
            raise _MisfitError
        for part in parts:
            with suppress(_MisfitError):
                return _conformed(value, part)
    elif kind is Literal:
        return _conformed(value, type(parts[0]))
    elif kind in (bool, int, float):
        return _number(value, kind)
    elif kind is Path and isinstance(value, os.PathLike):
        return Path(value)
    elif kind in (abc.Sequence, tuple):
        items = _items(value)
        hints = parts if kind is tuple else parts * len(items)
        if len(items) == len(hints):
            return tuple(map(_conformed, items, hints))
    elif kind is abc.Callable:
        return _function(value, len(parts[0]))
    elif kind is Any or isinstance(value, kind):
        return str(value) if kind is str else value
    raise _MisfitError


def _number(value: Any, kind: type) -> Any:
    """As a plain Python value, which numpy's are not."""
    is_truth = type(value).__name__ == "bool"  # or numpy's, which `mlitr --help` must not load
    if (is_truth and kind is bool) or (isinstance(value, Real) and not is_truth):
        with suppress(ValueError, OverflowError):
            if kind is float:
                return value if type(value) is int and float(value) else float(value)
            if kind(value) == value:
                return kind(value)
    raise _MisfitError


def _items(value: Any) -> tuple[Any, ...]:
    if not isinstance(value, str | bytes) and getattr(value, "ndim", 1) == 1:
        with suppress(TypeError):
            return tuple(value)
    raise _MisfitError


def _function(value: Any, arguments: int) -> Any:
    try:
        with suppress(ValueError):  # some built-in functions have no signature
            inspect.signature(value).bind(*range(arguments))
    except TypeError:
        raise _MisfitError from None
    return value


def _described(hint: Any) -> str:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        left_out = (NoneType, str) if Path in parts else (NoneType,)
        return ", or ".join(dict.fromkeys(_described(p) for p in parts if p not in left_out))
    if kind is Literal:
        return " or ".join(map(repr, parts))
    if kind is abc.Sequence:
        return f"a list in which each is {_described(parts[0])}"
    if kind is tuple:
        return f"a pair of {' and '.join(map(_described, parts))}"
    if kind is abc.Callable:
        return f"a function of {len(parts[0])} arguments"
    return _WORDS.get(kind.__name__, f"a {kind.__name__}")


def _named(value: Any) -> str:
    """Never a container's contents, which may be patients."""
    if isinstance(value, str | Real | NoneType) and len(repr(value)) <= _MOST_QUOTED:
        return repr(value)
    kind = type(value).__name__
    return f"a {kind} of other things" if isinstance(value, list | tuple) else f"of type {kind}"
