"""The complex frequencies behind the resonances of a bare stack, where no mode is searched for.

The reflected Green's function is analytic in k as long as no pole of the reflection coefficients
crosses the Sommerfeld path. A pole that meets the start of the path is a Fabry-Pérot resonance of
the layers, and one that runs to infinite q is a surface plasmon resonance. From each such k, a
branch cut runs downwards. The cuts are found on a grid by the argument principle, and a wedge below
each is left out (docs/beyond.md, "Resonances of the stack").

The depth of a wave number k is -Im k / Re k, which equals 1 / (2Q).
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter

from rse_solver.linalg.dense import slices
from rse_solver.materials.stack import Stack
from rse_solver.operators.substrate.sommerfeld_path import Contour
from rse_solver.support.arrays import Array

# The spacing of the grid's columns in ln Re k, unless there would be more than this many.
_COLUMN_STEP = 0.012
_MAX_COLUMNS = 300
# The spacing of its rows is this fraction of their |depth| plus a constant. So the Q of a resonance
# is found to about this fraction, up to a Q of about 50.
_RELATIVE_ROW_STEP = 0.09
_DEPTH_OFFSET = 0.012
_COARSE_STRIDE = 3  # The first pass uses every third column and row.
_PHASE_COUNT = 5  # The four phases of `Contour.winding`, and one of the electrostatic reflection.
# The phases are computed for this many wave numbers at once.
_POINTS_PER_BATCH = 500
# The sides of a wedge descend by this depth per unit of ln Re k. A narrower wedge would need more
# terms in the interpolation around it.
_WEDGE_SLOPE = 1.5
# The tip of a wedge lies this many rows above the highest grid point that borders a cut, because
# the end of the cut may lie up to one row higher.
_ROWS_ABOVE_CUT = 1.3


@dataclass(frozen=True)
class Wedges:
    """Wedges in the complex k plane that open downwards. Their tips are blunt."""

    log_k: Array  # The value of ln Re k at each tip.
    tip_depth: Array
    half_width: float = 0.0  # Half the width of a tip, in ln Re k.

    @classmethod
    def none(cls) -> "Wedges":
        """Return an empty set of wedges."""
        return cls(np.empty(0), np.empty(0))

    def with_singularities(self, k: Array) -> "Wedges":
        """Return these wedges and one more for each k, with its tip a little above that k."""
        depth = -k.imag / k.real
        depth = depth - _ROWS_ABOVE_CUT * _RELATIVE_ROW_STEP * np.hypot(depth, _DEPTH_OFFSET)
        log_k = np.append(self.log_k, np.log(k.real))
        return Wedges(log_k, np.append(self.tip_depth, depth), self.half_width)

    def enlarged(self, relative_height: float, width: float) -> "Wedges":
        """Return the wedges with their tips raised by a fraction of their depth, and widened."""
        tip_depth = self.tip_depth - relative_height * abs(self.tip_depth)
        return Wedges(self.log_k, tip_depth, self.half_width + width)

    def free_depth(self, real_k: Array) -> Array:
        """Return the depth down to which each Re k is outside all wedges. It may be infinite."""
        sideways = abs(np.log(real_k)[:, None] - self.log_k) - self.half_width
        return np.min(self.tip_depth + _WEDGE_SLOPE * sideways.clip(0), axis=1, initial=np.inf)


def grid(low: float, high: float, top: float, bottom: float) -> Array:
    """Return wave numbers between two values of Re k and two depths: shape (columns, rows)."""
    columns = min(int(np.log(high / low) / _COLUMN_STEP) + 2, _MAX_COLUMNS)
    first, last = np.arcsinh(np.array([top, bottom]) / _DEPTH_OFFSET)
    rows = np.linspace(first, last, int((last - first) / _RELATIVE_ROW_STEP) + 2)
    return np.outer(np.geomspace(low, high, columns), 1 - 1j * _DEPTH_OFFSET * np.sinh(rows))


def find_wedges(
    k: Array,
    stack: Stack,
    contour: Contour,
    static_q: Array,
    invalid_columns: Array,
) -> Wedges:
    """Return wedges that cover every k at which the `contour` is not a valid Sommerfeld path.

    `k` is a result of `grid`, whose first row is at or above the real axis, and `stack` is
    evaluated at `k.ravel()`. The image charges need the electrostatic reflection at `static_q`, so
    its poles are covered as well. `invalid_columns` is a mask of the columns in which the contour
    is not valid even in the first row.
    """
    phases = np.full((_PHASE_COUNT, *k.shape), np.nan)

    def compute_phases(mask: Array) -> None:
        """Fill in the phases at the grid points of this mask."""
        points = np.flatnonzero(mask)
        for batch in slices(points.size, _POINTS_PER_BATCH):
            selected = stack[points[batch]]
            static = selected.static_fields(static_q).phase_steps()[1].sum(axis=-1)
            values = np.vstack([contour.winding(selected), static])
            phases.reshape(_PHASE_COUNT, -1)[:, points[batch]] = values

    # The cuts are first located on a coarser grid, and only their neighbourhood is then refined.
    coarse = np.ix_(*(_coarse_indices(size) for size in k.shape))
    is_coarse, near_cut = np.zeros((2, *k.shape), bool)
    is_coarse[coarse] = True
    compute_phases(is_coarse)
    near_cut[coarse] = _borders_cut(np.array([phase[coarse] for phase in phases]))
    compute_phases(maximum_filter(near_cut, 2 * _COARSE_STRIDE + 1) & ~is_coarse)
    borders_cut = _borders_cut(phases)
    borders_cut[:, 0] |= invalid_columns

    columns = np.flatnonzero(borders_cut.any(axis=1))
    tips = k[columns, borders_cut[columns].argmax(axis=1)]
    column_step = np.log(k[1, 0].real / k[0, 0].real)
    return Wedges(np.empty(0), np.empty(0), column_step / 2).with_singularities(tips)


def _coarse_indices(size: int) -> Array:
    """Return every few of this many indices, including the first and the last."""
    return np.union1d(np.arange(0, size, _COARSE_STRIDE), size - 1)


def _borders_cut(phases: Array) -> Array:
    """Return a mask of the grid points beside or just below a jump of any of the `phases`.

    `phases` has the shape (functions, columns, rows), and is NaN where it was not computed.
    """
    across_columns, across_rows = (
        np.any(abs(np.diff(phases, axis=axis)) > np.pi, axis=0) for axis in (1, 2)
    )
    mask = np.zeros(phases.shape[1:], bool)
    mask[1:] |= across_columns
    mask[:-1] |= across_columns
    mask[:, 1:] |= across_rows
    return mask
