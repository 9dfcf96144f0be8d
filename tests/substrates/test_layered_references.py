"""Test bodies on layered and metal substrates against finite elements and against smuthi."""

import numpy as np
import pytest

from benchmarks.accuracy.layered_comparison import (
    compare_device,
    compare_elliptical,
    hidden_by_stack,
    smuthi_errors,
)
from benchmarks.accuracy.spectra import cross_section_errors
from benchmarks.bodies.layered import SPHERE_OVER_LAYERS
from rse_solver.modes import notes
from rse_solver.requirements.accumulation import Cause

pytestmark = pytest.mark.filterwarnings("error")

# Each device has the relative errors that its modes and its cross-sections must reach.
TARGETS = {
    "disk_on_wafer": (1e-4, 1e-3),
    "disk_on_membrane": (1e-4, 1e-3),
    "pillar_over_ito": (1e-4, 1e-3),
    "disk_on_gold": (1e-4, 1e-3),
    "patch_on_mirror": (1e-4, 1e-3),
    "particle_on_mirror": (1e-3, 3e-3),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
def test_modes_agree_with_finite_elements(name):
    tol, _ = TARGETS[name]
    comparison = compare_device(name, tol)
    error, ratio, _, _ = comparison.errors
    assert (comparison.missing, comparison.spurious, comparison.left_out) == (0, 0, 0)
    assert error.max() < tol
    assert ratio.max() < 1


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
def test_cross_sections_agree_with_finite_elements(name):
    _, tol = TARGETS[name]
    error, ratio = cross_section_errors(name, direction="-z", tol=tol)
    assert error.max() < tol
    assert ratio.max() < 1


@pytest.mark.slow
def test_a_slightly_elliptical_patch_has_the_modes_of_the_round_one():
    comparison = compare_elliptical("patch_on_mirror", 1e-3)
    assert (comparison.missing, comparison.left_out) == (0, 0)
    assert comparison.errors[0].max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("substrate", SPHERE_OVER_LAYERS)
def test_a_sphere_under_oblique_light_agrees_with_smuthi(substrate):
    error, _ = smuthi_errors(substrate)
    assert error.shape == (5, 2)
    assert error.max() < 1e-3


def test_only_a_mode_behind_the_stack_counts_as_left_out():
    """The tests above would overlook a missing mode if any note could excuse it."""
    note = (
        f"Modes are left out from 500 to 560 nm. {notes._EXPLANATIONS[Cause.EDGE]} "
        "Modes are left out from 1100 to 1300 nm with Q below 5.5, and from 1500 to 1600 nm with Q "
        f"below 4. {notes._EXPLANATIONS[Cause.STACK]}"
    )
    wavelength, q = np.transpose([(530, 3), (1200, 5.2), (1200, 6), (1400, 3), (1550, 3)])
    k = 2 * np.pi / wavelength * (1 - 0.5j / q)
    assert hidden_by_stack(note, k).tolist() == [False, True, False, False, True]
