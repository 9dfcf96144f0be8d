"""Parse a command line, run its command, and report any error in one line."""

import argparse
import io
import os
import re
import sys
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

from rse_solver.support import threads

_REPORTED = ArithmeticError, ImportError, MemoryError, OSError, RuntimeError, TypeError, ValueError


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Otherwise argparse takes -1e-8, -4+0.1j, -i and the direction -z for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|[ijxyz]$)", re.IGNORECASE)


def run(modules: Mapping[str, ModuleType], arguments: Sequence[str] | None) -> int:
    """Run a command and return its exit status. Errors take one line, with no traceback.

    Each command is a module with HELP, configure(parser) and run(options).
    """
    for stream in (sys.stdout, sys.stderr):  # a legacy console may lack ε, µ or a path's letters
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = _Parser(prog="rse", description="Optical resonances by the resonant-state expansion.")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in modules.items():
        module.configure(commands.add_parser(name, help=module.HELP, description=module.HELP))
    options = parser.parse_args(arguments)
    try:
        modules[options.command].run(options)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `rse solve … | head`; Python would flush again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except _REPORTED as error:
        print(f"rse {options.command}: error:", *str(error).split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"rse {options.command}: interrupted", file=sys.stderr, flush=True)
        if threads.running():  # still inside LAPACK, which an ordinary exit would wait for
            os._exit(130)
        return 130
    return 0
