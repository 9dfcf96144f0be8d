"""A causal, passive fit to measured eps (docs/materials.md, "The fit").

The fit is a sum of *bands* with weights of zero or more. Each band is causal and absorbs at every
frequency, so the sum does too, and non-negative least squares finds it without a guess.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from rse_solver.materials.dispersive import Oscillators
from rse_solver.support.arrays import TINY, Array, total

# A Lorentz line's loss falls only as the square of the distance, far slower than a semiconductor's
# below its gap. A steep band is a sum of lines at one resonance, with these relative widths, whose
# loss is the product of theirs.
_STEEP = np.array([1, 1.3, 1.7, 2.2])
_PLAIN = np.ones(1)

# Widths are damping / resonance, or 1 / Q. Narrower bands fit better, but bring their poles closer
# to the modes. So broad ones are admitted in steps, if the misfit falls as this power of the width.
_WIDTHS = 1.4 * 0.7 ** np.arange(17)
_GAIN = 0.35
_GOOD = 1e-3  # a misfit, rms and relative, that few data can better

# The poles of narrower bands hide modes with Q = 5. They are admitted one by one, to mend a misfit
# beyond a fair one, for as long as a few of them cut it by this factor.
_NARROW = 0.3
_FAIR = 1e-2
_FEW = 3
_POOR = 0.04  # beyond this misfit, every band is worth a try
_WORTHWHILE = 0.85
_LINES_GAIN = 0.35  # unless all of them cut it by this, they have only fitted noise
_MOST_NARROW = 40
_ROWS_PER_BAND = 1.5  # of a table; a narrower band would fit the corners between them

_SPACING = 0.25  # of the resonances, in widths
_BEYOND = 2  # widths beyond the range, to which they reach
_CLEARANCE = 0.25  # widths; that far outside the range, narrower bands do no harm
_NARROWER_OUTSIDE = 5  # times, at most
_MOST_BANDS = 400  # of one width
_OUTSIDE = np.geomspace(0.03, 4, 20)  # ln of the distance of undamped lines from the range
_DRUDE_DAMPINGS = np.append(0, np.geomspace(0.003, 3, 10))  # over the lowest energy

_LEAST_SAMPLES = 40
_SAMPLES_PER_WIDTH = 4
# An error of Im eps counts relative to this many times Im eps, as Q follows from it. But eps is
# rarely known better than to this share of its size.
_LOSS_SLACK = 10
_LEAST_LOSS = 3e-3

# Noise in the data grows steeply below the real axis, and would move the broad modes.
_RIPPLE_DEPTH = 0.11  # in ln E
_RIPPLE_STEP = 0.04
_RIPPLE_SAMPLES = 20  # at least
_STIFFNESSES = 1, 0.3, 0.1, 0.03, 0.01, 0.003
_PRICE_OF_SMOOTHNESS = 1.3  # times the least misfit

_STEPS_PER_BAND = 30  # of the least squares, which need about two
_COLLINEAR = 0.01  # a band with less than this share of its own adds nothing but rounding


@dataclass(frozen=True)
class _Bands:
    """Of one shape: lines with these `ratios` of their dampings."""

    resonance: Array
    damping: Array
    ratios: Array

    def lines(self, strengths: Array) -> Oscillators:
        """Arrays of the shape (bands, lines in each)."""
        differences = self.ratios**2 - self.ratios[:, None] ** 2 + np.eye(self.ratios.size)
        shares = 1 / (self.ratios * differences.prod(axis=1))  # partial fractions
        resonance = np.outer(self.resonance, np.ones(self.ratios.size))
        return Oscillators(
            np.outer(strengths, shares), resonance, np.outer(self.damping, self.ratios)
        )

    def __getitem__(self, index: int) -> "_Bands":
        return _Bands(self.resonance[[index]], self.damping[[index]], self.ratios)

    def at(self, energy: Array) -> Array:
        """Shape (energies, bands)."""
        return self.lines(np.ones(self.resonance.size)).terms(energy[:, None]).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class _Trial:
    bands: list[_Bands]
    matrix: Array  # a column for eps_inf, and then one for each band
    strengths: Array  # of each column
    residual: Array

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self.residual))

    def model(self) -> tuple[float, Oscillators]:
        ends = np.cumsum([1, *(own.resonance.size for own in self.bands[:-1])])
        (eps_inf,), *strengths = np.split(self.strengths, ends)
        pairs = zip(self.bands, strengths, strict=True)
        table = np.hstack([np.reshape(own.lines(strength), (3, -1)) for own, strength in pairs])
        return float(eps_inf), Oscillators(*table[:, table[0] != 0])


@dataclass(frozen=True)
class _Samples:
    energy: Array
    eps: Array

    def rows(self, values: Array) -> Array:
        """The weighted real parts of these columns, and then their imaginary parts."""
        size = np.maximum(abs(self.eps), 1)
        noise = -self.eps.imag.min(initial=0)  # some tables dip below zero
        loss = np.clip(_LOSS_SLACK * np.maximum(self.eps.imag, noise), _LEAST_LOSS * size, size)
        rows = np.vstack([values.real / size[:, None], values.imag / loss[:, None]])
        return rows / self.energy.size**0.5

    def least_squares(self, bands: list[_Bands]) -> _Trial:
        matrix = self.rows(_columns(bands, self.energy))
        return self._solved(bands, matrix, matrix[:0])

    def _solved(self, bands: list[_Bands], matrix: Array, penalties: Array) -> _Trial:
        target = self.rows(self.eps[:, None])[:, 0]
        lengths = np.linalg.norm(matrix, axis=0) + TINY
        scaled, _ = nnls(
            np.vstack([matrix, penalties]) / lengths,
            np.pad(target, (0, len(penalties))),
            maxiter=_STEPS_PER_BAND * lengths.size,
        )
        strengths = scaled / lengths
        return _Trial(bands, matrix, strengths, target - matrix @ strengths)

    def _ripples(self, bands: list[_Bands]) -> Array:
        """Fourth differences along a line where the modes with Q near 5 lie."""
        steps = np.exp(_RIPPLE_STEP * np.arange(-2, 3) - 1j * _RIPPLE_DEPTH)
        every = max(1, self.energy.size // _RIPPLE_SAMPLES)
        energy = self.energy[::every]
        terms = zip((1, -4, 6, -4, 1), steps, strict=True)
        values = total(weight * _columns(bands, step * energy) for weight, step in terms)
        values /= np.maximum(abs(self.eps[::every]), 1)[:, None] * energy.size**0.5
        return np.vstack([values.real, values.imag])

    def smoothed(self, trial: _Trial, lines: int = 0) -> _Trial:
        """The stiffest fit by the same bands that is not much worse. The rest is noise.

        The last bands, as many as `lines`, are narrow ones that may ripple.
        """
        ripples = self._ripples(trial.bands)
        ripples[:, ripples.shape[1] - lines :] = 0
        for stiffness in _STIFFNESSES:
            stiffer = self._solved(trial.bands, trial.matrix, stiffness * ripples)
            if stiffer.misfit < max(_PRICE_OF_SMOOTHNESS * trial.misfit, _GOOD):
                return stiffer
        return trial


def _columns(bands: list[_Bands], energy: Array) -> Array:
    return np.column_stack([np.ones(energy.size), *(own.at(energy) for own in bands)])


def fit(
    data: Callable[[Array], Array], low: float, high: float, nodes: Array, stretch: float = 1
) -> tuple[float, Oscillators]:
    """eps_inf and the oscillators, between two energies. `nodes` are those of a table's rows.

    `stretch` widens all the bands, for a second opinion.
    """
    extent = np.log(high / low)
    resolved = _ROWS_PER_BAND * _finest_step(nodes, low, high)
    affordable = extent / _SPACING / _MOST_BANDS
    narrowest = np.clip(max(resolved, affordable), _WIDTHS[-1], _NARROW)
    count = max(_LEAST_SAMPLES, int(_SAMPLES_PER_WIDTH * extent / narrowest))
    energy = np.geomspace(low, high, count)
    samples = _Samples(energy, data(energy))
    if not samples.eps.imag.any():
        return samples.least_squares(_far_bands(low, high, 0, lossless=True)).model()

    trials = []
    for width in _WIDTHS[_WIDTHS > _NARROW]:
        bands = _far_bands(low, high, width, lossless=False)
        bands += _near_bands(low, high, width, stretch)
        trials.append(samples.least_squares(bands))
        if trials[-1].misfit < _GOOD:
            break
    demerits = [own.misfit for own in trials] / _WIDTHS[: len(trials)] ** _GAIN
    best = trials[demerits.argmin()]
    if trials[-1].misfit < _FAIR:
        return samples.smoothed(best).model()
    widths = stretch * _WIDTHS[(narrowest <= _WIDTHS) & (_WIDTHS < _NARROW)]
    narrow = [own for width in widths for own in _bands_of(width, _places(low, high, width))]
    mended = _with_narrow_bands(samples, trials[-1], narrow) if narrow else trials[-1]
    if trials[-1].misfit < _POOR and mended.misfit > _LINES_GAIN * trials[-1].misfit:
        return samples.smoothed(best).model()
    return samples.smoothed(mended, len(mended.bands) - len(trials[-1].bands)).model()


def _with_narrow_bands(samples: _Samples, start: _Trial, narrow: list[_Bands]) -> _Trial:
    """Each step admits the one that best explains the residual, beside the bands in use."""
    singly = [bands[i] for bands in narrow for i in range(bands.resonance.size)]
    columns = samples.rows(np.hstack([bands.at(samples.energy) for bands in narrow]))
    best = latest = start
    idle = 0
    for _ in range(_MOST_NARROW):
        span = np.linalg.qr(latest.matrix[:, latest.strengths > 0])[0]
        new = np.linalg.norm(columns - span @ (span.T @ columns), axis=0)
        gain = latest.residual @ columns / (new + _COLLINEAR * np.linalg.norm(columns, axis=0))
        latest = samples.least_squares([*latest.bands, singly[gain.argmax()]])
        idle += 1
        if latest.misfit < _WORTHWHILE * best.misfit:
            best = latest
            idle = 0
        patience = _FEW if best.misfit < _POOR else _MOST_NARROW
        if idle >= patience or best.misfit < min(_FAIR, _LINES_GAIN * start.misfit):
            break
    return best


def _finest_step(nodes: Array, low: float, high: float) -> float:
    """Relative, between the rows of a table."""
    steps = np.diff(np.log(nodes))[(nodes[1:] > low) & (nodes[:-1] < high)]
    return float(np.quantile(steps, 0.25)) if steps.size else 0.0


def _far_bands(low: float, high: float, width: float, *, lossless: bool) -> list[_Bands]:
    """Free carriers, and lines outside the range that are only felt in Re eps."""
    distance = _OUTSIDE[_CLEARANCE * width < _OUTSIDE]
    resonance = np.concatenate([low * np.exp(-distance), high * np.exp(distance)])
    damping = low * (_DRUDE_DAMPINGS[:1] if lossless else _DRUDE_DAMPINGS)
    return [_Bands(resonance, 0 * resonance, _PLAIN), _Bands(0 * damping, damping, _PLAIN)]


def _near_bands(low: float, high: float, least: float, stretch: float) -> list[_Bands]:
    """Narrower ones too, as long as their poles lie clear of the range."""
    bands = []
    for width in _WIDTHS[least / _NARROWER_OUTSIDE < _WIDTHS]:
        place = _places(low, high, stretch * width)
        if width < least:
            place = place[
                np.maximum(np.log(low / place), np.log(place / high)) > _CLEARANCE * least
            ]
        bands += _bands_of(stretch * width, place)
    return bands


def _places(low: float, high: float, width: float) -> Array:
    margin = _BEYOND * width
    return np.exp(np.arange(np.log(low) - margin, np.log(high) + margin, _SPACING * width))


def _bands_of(width: float, resonance: Array) -> list[_Bands]:
    return [_Bands(resonance, width * resonance, shape) for shape in (_PLAIN, _STEEP)]
