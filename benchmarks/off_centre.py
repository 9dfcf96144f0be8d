"""`solve` without moving the basis sphere, so that it cannot recognise a displaced sphere."""

from rse import placing
from rse.basis.symmetry import Labels
from rse.operators.problem import Window
from rse.solver.search import Search
from rse.support import memo


@memo.own_tables()
def solve_about_origin(body, k, *, min_q, tol, m=None):
    resonator = placing.about_origin((body,))
    low, high = (end * resonator.wave_number_scale for end in k)
    search = Search(resonator, Labels(m=m), Window.whole(low, high, min_q), tol, max_seconds=300)
    return search.modes(search.run())
