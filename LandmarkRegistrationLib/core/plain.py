"""Between our values and plain JSON values, for files and scenes alike."""

import math
from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from .landmarks import Landmark, LandmarkSet
from .scan import Scan


def to_plain(value: object, *, strict: bool = False, without: Collection[str] = ()) -> Any:
    """Dataclasses and mappings as dicts; arrays, tuples and sets as lists.

    Args:
        strict: write NaN and infinity as None, since JSON proper has neither.
        without: fields of ``value``, a dataclass, to leave out.

    Raises:
        TypeError: for anything else, such as a path or a scan, which may name the patient.

    >>> to_plain({"centre": np.array([1.5, np.inf])}, strict=True)
    {'centre': [1.5, None]}
    """
    if isinstance(value, LandmarkSet):
        value = {label: to_plain(each, without=["label"]) for label, each in value.items()}
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    elif isinstance(value, set | frozenset):
        value = sorted(value)
    elif is_dataclass(value) and not isinstance(value, Scan):
        value = {f.name: getattr(value, f.name) for f in fields(value) if f.name not in without}
    if isinstance(value, Mapping):
        return {str(key): to_plain(each, strict=strict) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(each, strict=strict) for each in value]
    if not isinstance(value, str | int | float | None):
        raise TypeError(f"A {type(value).__name__} has no JSON form.")
    return None if strict and isinstance(value, float) and not math.isfinite(value) else value


def from_plain(kind: Any, plain: Any, /, **given: object) -> Any:
    """The inverse of ``to_plain``, led by the type ``kind``.

    A dataclass is read from its fields by name, or from a list of them in order. Unknown names
    are ignored, absent ones take their defaults, and those ``given`` are used as they are.

    Raises:
        KeyError, TypeError, ValueError: ``plain`` does not have that shape.

    >>> from_plain(tuple[float, ...], [1.5, None])
    (1.5, nan)
    """
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        choices = [part for part in parts if part is not NoneType]
        return plain if plain is None or len(choices) > 1 else from_plain(choices[0], plain)
    if kind is LandmarkSet:
        return _landmarks(plain)
    if kind is np.ndarray:
        return np.array(plain, float)
    if isinstance(kind, type) and is_dataclass(kind):
        hints, names = get_type_hints(kind), [f.name for f in fields(kind)]
        stored = dict(zip(names, plain, strict=False) if isinstance(plain, list) else plain)
        wanted = stored.keys() & set(names) - given.keys()
        return kind(**{name: from_plain(hints[name], stored[name]) for name in wanted}, **given)
    if origin in (Mapping, dict):
        return {key: from_plain(parts[1], each) for key, each in dict(plain).items()}
    if origin is tuple and parts[-1] is not ...:
        return tuple(from_plain(*each) for each in zip(parts, plain, strict=True))
    if origin in (tuple, list, frozenset):
        return origin(from_plain(parts[0], each) for each in plain)
    return math.nan if kind is float and plain is None else plain


def _landmarks(plain: Any) -> LandmarkSet:
    """By label, or listed with their labels as in a scene of format 1."""
    if isinstance(plain, Mapping):
        plain = [{"label": label, **each} for label, each in plain.items()]
    return LandmarkSet(
        Landmark(**each)
        if each.get("position")
        else Landmark.missing(each["label"], each.get("note", ""))
        for each in map(dict, plain)
    )
