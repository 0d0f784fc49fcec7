"""The public surface as flat facts, ``{where: what}``, and what breaks a promise among them.

A member is known by the way a program reaches it, such as ``register().stages['fine'].matrix``,
never by its class or module. So the inside may move freely.
"""

import csv
import inspect
import json
import numbers
import re
import tomllib
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import numpy as np
import typer
from typer.testing import CliRunner

import LandmarkRegistrationLib as library

HERE = Path(__file__).resolve().parent
RECORD = HERE / "537fdef.json"
ANY = "present"  # where the release held None, or an object whose class is not public
CHOICES = re.compile(
    r"(--[\w-]+)(?:, -[\w-]+)* [<[]([\w-]+(?:\|[\w-]+)+)[>\]]"
)  # as the help lists them
# Mappings whose keys come from the data.
BY_LABEL = re.compile(
    r"(residuals|placed|leave_one_out|names|volumes_ml|_landmarks|measure\(\)|"
    r"landmarks'\]\['\w+)('\])?$"
)


def released(section):
    return json.loads(RECORD.read_text("utf-8"))[section]


def broken(promised, found):
    """A sentence for each promise that ``found`` does not keep. Additions break none."""
    assert promised, "nothing was recorded"
    faults = []
    for where, what in promised.items():
        if where not in found and re.search(r"warnings\W*\[\*\]$", where):
            continue  # the list is promised, but a run that has improved may leave it empty
        if where not in found:
            faults.append(f"{where} is gone")
        elif not _keeps(what, found[where]):
            faults.append(f"{where} was {what!r}, and is {found[where]!r}")
    for where, what in found.items():
        owner = where.rpartition(" takes ")[0]
        if where not in promised and owner in promised and what.endswith("required"):
            faults.append(f"{where} is new and has no default")
    return faults


def _keeps(promised, found):
    if promised.endswith(("required", "optional")):  # any default will do
        start = promised.rpartition(", ")[0]
        needed = found.endswith("required") and promised.endswith("optional")
        return found.rpartition(", ")[0] == start and not needed
    return promised in (ANY, found)


def parameters(function, where):
    facts = {where: "callable"}
    for index, each in enumerate(inspect.signature(function).parameters.values()):
        kind = each.kind.description
        if each.kind <= each.VAR_POSITIONAL:
            kind += f" {index}"
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            default = "optional"
        elif each.default is each.empty:
            default = "required"
        elif isinstance(each.default, str | numbers.Number | tuple | None):
            default = f"default {each.default!r}".replace(", ", ",")
        else:
            default = "optional"
        facts[f"{where} takes {each.name}"] = f"{kind}, {default}"
    return facts


def members(value, where, follow=lambda where: True, above=()):
    """The facts of a value and of all that it holds, as far as ``follow`` allows."""
    if inspect.isroutine(value):
        return parameters(value, where)
    facts, parts = {where: _kind(value)}, []
    if type(value).__module__.startswith((library.__name__, "AnatomicalLandmarkRegistration")):
        if type(value) in above:
            return facts
        above = (*above, type(value))
        names = [name for name in dir(value) if name[0] != "_" and follow(f"{where}.{name}")]
        parts += [(f"{where}.{n}", getattr(value, n)) for n in names if not _inherited(value, n)]
    if isinstance(value, Mapping):
        named = not BY_LABEL.search(where)
        parts += [(f"{where}[{repr(k) if named else '*'}]", each) for k, each in value.items()]
    elif isinstance(value, list | tuple):
        parts += [(f"{where}[*]", each) for each in value]
    for place, part in parts:
        if follow(place):
            for key, what in members(part, place, follow, above).items():
                if facts.get(key, ANY) == ANY:
                    facts[key] = what
    return facts


def _inherited(value, name):
    """Whether Python itself supplies the member, as it does a mapping's ``keys``."""
    return any(isinstance(value, base) and hasattr(base, name) for base in (Mapping, tuple))


def _kind(value):
    for name in ("Landmark", "LandmarkSet", "RegistrationResult"):
        if isinstance(value, getattr(library, name)):
            return name
    kinds = {
        "truth value": bool | np.bool_,
        "number": numbers.Number,
        "text": str,
        "array": np.ndarray,
        "mapping": Mapping,
        "sequence": list | tuple,
    }
    return next((name for name, kind in kinds.items() if isinstance(value, kind)), ANY)


def names():
    """``__all__``, with parameters, the exceptions' bases and the classes' own members."""
    facts = {}
    for name in library.__all__:
        value = getattr(library, name)
        if inspect.isclass(value) and issubclass(value, BaseException):
            facts |= {f"{name} is {base.__name__}": ANY for base in value.__mro__[:-1]}
        elif callable(value):
            facts |= parameters(value, name)
        else:
            facts[name] = _kind(value)
    return facts | members(library.Progress(), "Progress()")


def console_script():
    """The module and the function that ``landmarkreg`` starts."""
    project = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    home, name = project["scripts"]["landmarkreg"].split(":")
    return import_module(home), getattr(import_module(home), name)


def commands(app=None):
    app = app or next(a for a in vars(console_script()[0]).values() if isinstance(a, typer.Typer))
    top, facts = typer.main.get_command(app), {}
    for name, command in {"": top, **top.commands}.items():
        where, words = f"landmarkreg {name}".strip(), name.split()
        facts[where] = "command"
        if (short := CliRunner().invoke(app, [*words, "-h"])).exit_code == 0:
            facts[f"{where} -h"] = ANY
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            flags = [f"argument {arguments.index(each)}"] if each in arguments else each.opts
            for flag in (*flags, *each.secondary_opts):
                facts[f"{where} takes {flag}"] = _option(each)
        if any(each.required for each in command.params):  # so that trying a choice starts no work
            for flag, choices in CHOICES.findall(short.output):
                for choice in choices.split("|") + choices.upper().split("|"):
                    if "Missing" in CliRunner().invoke(app, [*words, flag, choice]).output:
                        facts[f"{where} {flag} {choice}"] = ANY
    return facts


def _option(option):
    kind = "flag" if getattr(option, "is_flag", False) else f"{option.nargs} value"
    kind = "many values" if option.multiple or option.nargs == -1 else kind
    default = getattr(option.default, "value", option.default)
    return f"{kind}, required" if option.required else f"{kind}, default {default}"


def files(folder, where):
    """Each file's name, with the keys of a result or a receipt and the columns of a table."""
    facts = {}
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        place = f"{where}/{path.relative_to(folder).as_posix()}"
        facts[place] = ANY
        if path.name in ("result.json", "receipt.json"):
            facts |= members(json.loads(path.read_bytes()), place)
        elif path.suffix == ".csv":
            header = next(csv.reader(path.read_text("utf-8-sig").splitlines()))
            facts |= {f"{place}[{name!r}]": f"column {at}" for at, name in enumerate(header)}
    return facts
