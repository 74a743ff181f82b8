"""The `parabayes` command. Each command imports what it needs as it runs, so help is instant."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from parabayes._errors import InputError
from parabayes._process import collect_rarely, encode_with, spare_imports
from parabayes._text import PLAIN
from parabayes.cli.output import complain, on_terminal, warnings_held
from parabayes.inference.jobs.progress import watched

_COMMANDS = {
    "Estimate": (
        "analyse.analyse",
        "fit.fit",
        "fit.classical",
        "check.check_prior",
        "datasets.datasets",
    ),
    "Read saved runs": ("fit.summary", "check.check", "check.compare", "report.report"),
    "Decide": ("predict.predict", "plan.plan", "burden.burden", "forecast.forecast"),
    "Many runs": ("report.reanalyse", "batch.batch", "calibrate.calibrate"),
}


def _version(asked: bool) -> None:
    if asked:
        print(f"parabayes {import_module('parabayes').__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian analysis of parasite surveys. Start with: parabayes analyse FILE --out results

    Exit status: 0 done; 2 bad input or usage; 3 sampling diagnostics failed; 1 anything else.
    """


def application() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_top)
    for panel, commands in _COMMANDS.items():
        for module, name in (command.split(".") for command in commands):
            function = getattr(import_module(f"parabayes.cli.commands.{module}"), name)
            app.command(name.replace("_", "-"), rich_help_panel=panel)(function)
            if name == "analyse":
                app.command("analyze", hidden=True)(function)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        collect_rarely()
        encode_with(PLAIN)
        spare_imports()
    try:
        with warnings_held(), watched(on_terminal()):
            application()(args=arguments, prog_name="parabayes")
    except InputError as error:
        complain("Error", str(error))
        sys.exit(2)
    except OSError as error:
        complain("Error", str(error))
        sys.exit(1)
