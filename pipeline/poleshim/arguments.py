"""Refuse an argument of the wrong kind at the public interface, where it can still be named.

The annotations say what is right. They are read leniently, as Python's numerical libraries read
theirs: an integer or a NumPy scalar is a float, and an array or a range is a sequence.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import cache, wraps
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

from poleshim.errors import InputError

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

_NOUNS = {float: "a number", int: "a whole number", str: "text", NoneType: "None"}


def public(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """The function, made to raise `InputError` for an argument that its annotation rules out."""
    names = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*values: Parameters.args, **named: Parameters.kwargs) -> Returned:
        _check(dict(zip(names, values, strict=False)) | named, function.__annotations__)
        return function(*values, **named)

    return checked


def check_fields(record: Any) -> None:
    """The same for the fields of a dataclass. Call it in `__post_init__`."""
    _check(vars(record), _field_types(record.__class__))


@cache
def _field_types(record: Any) -> dict[str, Any]:
    return {name: entry.type for name, entry in record.__dataclass_fields__.items()}


def _check(values: Mapping[str, Any], annotations: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if name in annotations and not _fits(value, annotations[name]):
            noun = _noun(annotations[name])
            in_si = isinstance(value, str) and "number" in noun
            mend = "Give numbers in SI, such as 0.025 for 25 mm" if in_si else None
            raise InputError(f"{repr(value)[:60]} is not {noun}", place=name, mend=mend)


def _fits(value: Any, annotation: Any) -> bool:
    kind, parts = get_origin(annotation) or annotation, get_args(annotation)
    if _is_array_like(parts):
        return _fits(value, float | Iterable) or (value is None and NoneType in parts)
    if kind in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if kind in (float, int):
        is_real = hasattr(value, "__float__") and not isinstance(value, str | complex)
        return is_real and getattr(value, "size", 1) == 1 and (kind is float or value % 1 == 0)
    if not isinstance(kind, type) or kind in (bool, Any):
        return True
    if getattr(kind, "_is_protocol", False) and not getattr(kind, "_is_runtime_protocol", False):
        return True  # the function looks at it, and can say better what it needs
    if kind is Mapping and isinstance(value, Mapping) and parts[0] is not str:
        return all(_fits(key, parts[0]) and _fits(value[key], parts[1]) for key in value)
    if not _is_list(kind):
        return isinstance(value, kind)
    if isinstance(value, list | tuple) and parts and kind.__name__ != "ndarray":
        return all(_fits(entry, parts[0]) for entry in value)
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _is_array_like(parts: tuple[Any, ...]) -> bool:
    """Whether these are the members of NumPy's `ArrayLike`, which is not imported to find out."""
    return complex in parts and bytes in parts


def _is_list(kind: type) -> bool:
    return issubclass(kind, Iterable) and not issubclass(kind, str | bytes | Mapping)


def _noun(annotation: Any) -> str:
    kind, parts = get_origin(annotation) or annotation, get_args(annotation)
    if _is_array_like(parts):
        return "an array of numbers"
    if kind in (Union, UnionType):
        return " or ".join(dict.fromkeys(map(_noun, parts)))
    if isinstance(kind, type) and _is_list(kind):
        listed = parts and kind.__name__ != "ndarray"
        return f"a list, with each entry {_noun(parts[0]) if listed else 'a number'}"
    if kind is Mapping:
        return f"a dictionary, with each key {_noun(parts[0])} and each value {_noun(parts[1])}"
    name = getattr(kind, "__name__", str(kind))
    return _NOUNS.get(kind) or f"{'an' if name[0] in 'AEIOU' else 'a'} {name}"
