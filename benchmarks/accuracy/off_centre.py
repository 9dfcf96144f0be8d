"""Solve for modes with the basis sphere fixed at the origin, wherever the body lies."""

from rse_solver.basis.symmetry import Labels
from rse_solver.model import placement
from rse_solver.modes.search import Search
from rse_solver.operators.problem import Window
from rse_solver.support import memo


@memo.fresh_tables()
def solve_about_origin(body, k, *, min_q, tol, m=None):
    """Return the modes of a body with Re k in the range `k`, expanded about the origin.

    `rse.solve` centres the basis sphere on the body, and so solves a displaced sphere exactly. Here
    a displaced sphere needs a full expansion, which can then be compared with the exact result.
    """
    resonator = placement.about_origin((body,))
    low, high = resonator.scaled_k(np.array(k))
    search = Search(
        resonator, Labels(m=m), Window.from_bounds(low, high, min_q), tol, max_seconds=300
    )
    return search.modes(search.run())
