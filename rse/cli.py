"""The `rse` command."""

from collections.abc import Sequence

from rse.compendium import command as figures
from rse_solver.cli import dispatch, scatter, solve


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    return dispatch.run({"figures": figures, "solve": solve, "scatter": scatter}, arguments)
