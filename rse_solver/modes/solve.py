"""The public function `solve`. The work is done by `rse_solver.modes.search`."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor

from rse_solver.geometry.body import Body
from rse_solver.materials.material import Material
from rse_solver.materials.substrates import Layers
from rse_solver.modes.search import Search
from rse_solver.refinement.convergence import AccuracyWarning
from rse_solver.results.modes import Modes
from rse_solver.support import memo


@memo.fresh_tables()
def solve(
    body: Body | Sequence[Body],
    *,
    k: tuple[float, float] | None = None,
    wavelength: tuple[float, float] | None = None,
    frequency: tuple[float, float] | None = None,
    energy: tuple[float, float] | None = None,
    unit: str | None = None,
    min_q: float = 5,
    tol: float = 1e-4,
    m: int | None = None,
    parity: int | None = None,
    medium: complex | Material = 1,
    substrate: complex | Material | Layers | str | None = None,
    max_seconds: float = 300,
    executor: Executor | None = None,
) -> Modes:
    """Find all the resonances (quasinormal modes) of a body in a range, with error estimates.

    No mesh or starting guess is needed. The basis is enlarged until the estimated relative error of
    every mode's complex wave number k is below `tol`. It is then enlarged at most twice more, until
    the relative error of every Q up to 1e9 is below 100 times `tol`.

    The time dependence is exp(-iωt). So a mode has Im k < 0, and a lossy material has Im eps > 0.

    Parameters
    ----------
    body : Body or list of Body
        The resonator. Where the bodies of a list overlap, a later one replaces an earlier one.
    k, wavelength, frequency, energy : (float, float)
        The range (low, high) in which modes are searched for. Give exactly one of these: the vacuum
        wave number or the vacuum wavelength, in the body's unit of length; the frequency in Hz; or
        the photon energy in eV. A mode belongs to the range if the real part of its k does.
    unit : {"pm", "nm", "um", "mm", "cm", "m"}, optional
        The unit of all lengths. It is required with `frequency`, with `energy`, and with dispersive
        materials.
    min_q : float, default 5
        The lowest quality factor of the modes that are listed. It must be at least 0.1.
    tol : float, default 1e-4
        The largest acceptable error of k, relative to abs(k). It must be at least 1e-9, and
        below 1.
    m : int, optional
        Find only the modes with this azimuthal number, 0 or higher, about the body's axis of
        rotational symmetry. By default, all m are searched.
    parity : {1, -1}, optional
        Find only the modes whose electric field is even (1) or odd (-1) under reflection in the
        body's mirror plane, perpendicular to its z axis. By default, both are searched.
    medium : complex or Material, default 1
        The relative permittivity of the surrounding medium, which may absorb and may be dispersive.
        It is not the refractive index: `from_index` converts one into the other.
    substrate : complex, Material, Layers or "pec", optional
        What fills z < 0: a half space of any isotropic material, a stack of `Layers`, or "pec" for
        a perfectly conducting ground plane. The bodies must lie in z >= 0. Q includes the power
        that the substrate guides away or absorbs.
    max_seconds : float, default 300
        The time limit of the call. If the next basis cannot be finished in about this time, the
        call warns, and returns the modes of the last basis that was finished. The first basis is
        always finished.
    executor : concurrent.futures.Executor, optional
        The executor that solves the symmetry blocks, which are independent. By default, they are
        solved on the cores of this machine.

    Returns
    -------
    Modes
        The resonances and their error estimates. The attribute `note` explains an empty result,
        says where modes were left out because they accumulate or lie behind a resonance of the
        substrate, and says how well measured materials were fitted.

    Raises
    ------
    ValueError
        Before any basis is solved, if the range exceeds a material's data or the data cannot be
        fitted, or if the third basis is estimated to take longer than `max_seconds` on one core.
        A reliable error estimate needs three bases.
    MemoryError
        Before any basis is solved, if the third basis is estimated to exceed the free memory.

    Warns
    -----
    AccuracyWarning
        If the result does not reach `tol`, usually because of the time or memory limit; if modes
        may be missing; or if the fit to a measured material is poor.

    Examples
    --------
    >>> disk = rse.Cylinder(radius=300, height=240, eps=12.25)
    >>> found = rse.solve(disk, wavelength=(1300, 2200), unit="nm")
    >>> found.wavelength.round(), found.m
    (array([2016., 1512., 1441.]), array([0, 1, 1]))
    """
    search = Search.from_arguments(
        body,
        k=k,
        wavelength=wavelength,
        frequency=frequency,
        energy=energy,
        unit=unit,
        min_q=min_q,
        tol=tol,
        m=m,
        parity=parity,
        medium=medium,
        substrate=substrate,
        max_seconds=max_seconds,
        executor=executor,
    )
    result = search.run(executor)
    if result.shortfall:
        warnings.warn(result.shortfall, AccuracyWarning, stacklevel=3)
    return search.modes(result)
