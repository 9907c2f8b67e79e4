"""The command line. A module here that has a namesake in `crowdsweep.api` is a command."""

import gc
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from sim.errors import CrowdsweepError, InputError
from sweep import __version__

UNFINISHED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_FIRST = ("run", "summary", "compare", "sensitivity", "report", "replay", "maps", "check", "init", "list")


def main() -> None:
    """The entry point."""
    # A scheduler ends a job with SIGTERM, and a shell starts a background job with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    # Some libraries that a plug-in may import give the root logger a handler, which would repeat every line.
    logging.getLogger("crowdsweep").propagate = False
    sys.unraisablehook = _repeat_lost_interrupt
    _collect_seldom_at_first()
    code = invoke(sys.argv[1:])
    gc.freeze()  # Or Python would spend a third of a second on freeing what the system frees anyway.
    sys.exit(code)


def _collect_seldom_at_first() -> None:
    """Importing makes about 400,000 objects that stay, and searching them for garbage is a tenth of it."""
    usual, rounds = gc.get_threshold(), iter(range(8))

    def count(phase: str, _: object) -> None:
        if phase == "stop" and next(rounds, None) is None:
            gc.set_threshold(*usual)
            gc.callbacks.remove(count)

    gc.set_threshold(50_000)
    gc.callbacks.append(count)


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """An interrupt that lands in a callback from C, as the compiler makes many, cannot leave it."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(lost)


def invoke(arguments: Sequence[str | Path]) -> int:
    """Carry out a command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show is no reason to fail.
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    logger = logging.getLogger("crowdsweep")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        words = [str(argument) for argument in arguments]
        _application(words)(words, prog_name="crowdsweep")
    except SystemExit as end:
        return int(end.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except CrowdsweepError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else UNFINISHED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return UNFINISHED
    finally:
        logger.removeHandler(handler)
    return 0


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        # Some terminals run what follows an escape character, and messages quote users' text.
        text = record.getMessage().replace("\x1b", "?")
        return f"Warning: {text}" if record.levelno == logging.WARNING else text


def _application(words: list[str]) -> typer.Typer:
    application = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    application.callback()(_frame)
    if words[:1] == ["node"]:  # For the cluster recipes. It has no function in Python.
        from crowdsweep.cli import node

        application.command("node", context_settings={"ignore_unknown_options": True})(node.command)
        return application
    here = Path(__file__).parent
    names = [path.stem for path in here.glob("[!_]*.py") if (here.parent / "api" / path.name).exists()]
    names.sort(key=lambda name: (_FIRST.index(name) if name in _FIRST else len(_FIRST), name))
    for name in words[:1] if words and words[0] in names else names:
        application.command(name)(import_module(f"{__name__}.{name}").command)
    return application


def _print_version(asked: bool) -> None:
    if asked:
        print(f"crowdsweep {__version__}")
        raise typer.Exit


def _frame(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Monte Carlo studies of crowd evacuation. Start with: crowdsweep run corridor"""
