"""The public surface as plain data. `python -m tests.released.surface` prints the current one.

`surface.json` is that of the last release, and is written again at each release.
"""

import inspect
import json
from dataclasses import fields, is_dataclass
from types import ModuleType

import typer

import parabayes as pb
from parabayes.cli.main import application


def signature(function):
    """Each parameter's name, kind and default, in order."""
    return [
        [it.name, it.kind.name, None if it.default is it.empty else repr(it.default)]
        for it in inspect.signature(function).parameters.values()
    ]


def describe(name, thing):
    """Every public name within a module, class or function, with its signature if it has one."""
    if isinstance(thing, ModuleType):
        members = {it: getattr(thing, it) for it in thing.__all__}
    elif inspect.isclass(thing) and not issubclass(thing, Exception):
        names = [*dir(thing), *(it.name for it in (fields(thing) if is_dataclass(thing) else ()))]
        members = {it: getattr(thing, it, None) for it in names if not it.startswith("_")}
    else:
        members = {}
    called = inspect.isfunction(thing) or inspect.ismethod(thing) or is_dataclass(thing)
    found = {name: signature(thing) if called else None}
    for member, value in sorted(members.items()):
        found |= describe(f"{name}.{member}", value)
    return found


def python_surface():
    """What is imported by name, and the kinds of object that those return."""
    returned = {
        "settings": type(_run().settings),
        "diagnostics": type(_run().diagnostics),
        "summaries": type(pb.load("tahiti").summaries),
        "by_age": type(pb.load("simulated-by-age")),
        "districts": type(pb.load("simulated-districts")),
        "series": type(pb.load("simulated-series")),
        "calibration": inspect.signature(pb.calibrate).return_annotation,
    }
    found = describe("pb", pb)
    for name, kind in returned.items():
        found |= describe(name, kind) | {name: None}  # users do not construct these
    return found


def command_surface():
    """Each command's arguments in order, and its flags."""
    top = typer.main.get_command(application())
    return {
        name: {
            "arguments": [it.name for it in command.params if it.param_type_name == "argument"],
            "flags": {
                flag: {"value": not it.is_flag, "many": it.multiple, "required": it.required}
                for it in command.params
                if it.param_type_name == "option"
                for flag in it.opts + it.secondary_opts
            },
        }
        for name, command in {"": top, **top.commands}.items()
    }


def _run():
    return pb.open_run(f"{__file__.rpartition('released')[0]}fixtures/format-1-counts.nc")


if __name__ == "__main__":
    for at, (part, content) in enumerate(
        {"python": python_surface(), "commands": command_surface()}.items()
    ):
        lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(it)}" for name, it in content.items())
        print("," if at else "{", f'"{part}": {{\n{lines}\n}}', sep="")
    print("}")
