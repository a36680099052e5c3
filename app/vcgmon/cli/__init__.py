"""The `vcgmon` command. Each sub-command is a module with `add_arguments` and `run`."""

import argparse
import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from vcgcore.errors import VcgError
from vcgcore.processes.launch import BED_COMMAND, is_kept, keep
from vcgmon import BAD_INPUT, NOT_CERTIFIED, complain

INTERRUPTED = 130

# Imported on demand, so that no command pays for another's libraries.
COMMANDS = {
    "analyze": "write the beats, trends and events of a file as CSV",
    "measure": "print the measures of each file's average beat as JSON",
    "record": "record an amplifier without a window",
    "status": "print each running bed as JSON",
    "central": "show the ward's beds on a central station",
    "ward": "make a ward's keys, and run its broker",
    "emulate": "play an amplifier's protocol on a pseudo-terminal",
    "export": "convert signals to WFDB or EDF+, or results to CSV, HL7 or FHIR",
    "ecg": "write one page with the ECG of a moment, as a PDF",
    "report": "write a PDF report",
    "simulate": "write a recording of the simulated patient",
    "ports": "list the serial ports",
    "thorax": "rebuild the thorax model's lead fields",
}


HIDDEN = (BED_COMMAND, "_print")  # the program's own processes
KEPT = ("window",)  # these run under a keeper, as their window may be replaced


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise VcgError(f"{message} (see '{self.prog} --help')")


def _dispatch(arguments: list[str], *, own_process: bool) -> int:
    name = arguments[0] if arguments and arguments[0] in (*COMMANDS, *HIDDEN) else "window"
    if own_process and name in KEPT and not is_kept():
        return keep(arguments)
    if name != "window":
        arguments.pop(0)
        parser = _Parser(prog=f"vcgmon {name}", description=COMMANDS.get(name), allow_abbrev=False)
    else:
        listing = "\n".join(f"  {command:<10}{text}" for command, text in COMMANDS.items())
        parser = _Parser(
            prog="vcgmon",
            description=f"Vectorcardiographic ischaemia monitor.\n{NOT_CERTIFIED}",
            epilog=f"commands, each with its own --help:\n{listing}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
    module = importlib.import_module(f"{__name__}.{name}")
    module.add_arguments(parser)
    return int(module.run(parser.parse_args(arguments)))


@contextmanager
def _terminated_like_ctrl_c() -> Iterator[None]:
    """Let SIGTERM unwind a command, so that its scratch files go. Monitors handle it themselves."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    # The matrices are tiny: BLAS threads would only spin against the acquisition thread.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may have letters that it cannot write
            stream.reconfigure(errors="backslashreplace")
    try:
        with _terminated_like_ctrl_c():
            return _dispatch(list(sys.argv[1:] if argv is None else argv), own_process=argv is None)
    except VcgError as error:
        complain(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error)
    except KeyboardInterrupt:
        return INTERRUPTED
    return BAD_INPUT
