"""The `rse` command."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any

from rse.cli import figures, solve

# A command is a module with HELP, configure(parser) and run(options).
_COMMANDS = {"figures": figures, "solve": solve}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Otherwise argparse takes -1e-8 and -4+0.1j for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Errors take one line, with no traceback."""
    parser = _Parser(prog="rse", description="Optical resonances by the resonant-state expansion.")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        module.configure(commands.add_parser(name, help=module.HELP, description=module.HELP))
    options = parser.parse_args(arguments)
    try:
        _COMMANDS[options.command].run(options)
    except (ArithmeticError, ImportError, MemoryError, OSError, RuntimeError, ValueError) as error:
        print(f"rse {options.command}: error:", *str(error).split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"rse {options.command}: interrupted", file=sys.stderr)
        return 130
    return 0
