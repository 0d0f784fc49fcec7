"""The ``landmarkreg`` command.

Commands import the library inside their functions, so that ``--help`` need not load it.
"""

import codecs
import io
import os
import sys
from typing import Annotated

import typer

from ..core.errors import InputError, OutputError
from ..core.version import __version__
from . import atlas, change, compare, demo, fuse, landmarks, register, validate, view, warp
from .apply import apply
from .batch import batch
from .console import UNUSABLE_INPUT
from .process import tune_process
from .snap import snap

_IN_ASCII = str.maketrans({"×": "x", "°": " degrees", "±": "+/-", "–": "-", "−": "-"})

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # it would print local variables, patients' data among them
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(demo.demo)
app.command()(register.register)
app.command()(apply)
app.command()(landmarks.landmarks)
app.command()(warp.warp)
app.command()(snap)
app.command()(fuse.fuse)
app.command()(validate.validate)
app.command()(compare.compare)
app.command()(view.view)
app.command()(atlas.atlas)
app.command()(change.change)
app.command()(batch)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"landmarkreg {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Align head scans by anatomical landmarks. Research software, not a medical device.

    Exit status: 0 for pass or review, 2 for input that cannot be used, 3 for fail.
    """


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """An encoder's error handler: ASCII for our own signs, and an escape for any other."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_IN_ASCII)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def main(arguments: list[str] | None = None) -> None:
    # Each scan has a thread already; a second layer of threads only gets in their way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:  # the process is ours, and not that of a program that calls us
        tune_process()
    codecs.register_error("landmarkreg", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="landmarkreg")
    try:
        app(arguments, prog_name="landmarkreg")
    except (InputError, OutputError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(UNUSABLE_INPUT)
