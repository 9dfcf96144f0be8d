"""Test the numerical methods by which a substrate's reflection is integrated and interpolated."""

import numpy as np
import pytest

from rse_solver.linalg import empirical_interpolation, rational_interpolation
from rse_solver.linalg.quadrature import bisected_panels, panel_rule
from rse_solver.materials.stack import Stack
from rse_solver.operators.substrate import images, sommerfeld_path, stack_resonances

CIRCLE = 2 + np.exp(2j * np.pi * np.arange(300) / 300)


def test_interpolation_ends_when_the_points_run_out():
    points = np.array([1.0, 4.0, 2.5, 4.0]) + 0j
    basis, terms = rational_interpolation.interpolate(
        lambda z: np.exp(3j * z) * np.eye(1), points, 1e-12, 100
    )
    assert len(terms) == 3
    assert basis.values(points) @ terms[:, 0, 0] == pytest.approx(np.exp(3j * points))


def test_poles_resolve_a_nearby_branch_point_that_a_polynomial_cannot():
    def function(z):
        return np.array([np.log(3.03 - z), np.sqrt(3.03 - z) * np.exp(z)])

    with pytest.raises(rational_interpolation.NotInterpolable):
        rational_interpolation.interpolate(function, CIRCLE, 1e-8, 60)
    poles = rational_interpolation.find_poles(CIRCLE, function(CIRCLE).T, 1e-10, 60)
    basis, terms = rational_interpolation.interpolate(function, CIRCLE, 1e-8, 60, poles)
    inside = np.array([2.95, 2 + 0.5j, 1.1])
    assert abs(basis.values(inside) @ terms - function(inside).T).max() < 1e-7


@pytest.mark.parametrize("feature_count", [2, 6])
def test_empirical_interpolation_is_exact_even_with_too_few_features(feature_count):
    points = np.linspace(0, 1, 40)
    centres = np.linspace(0.1, 0.9, 6)
    features = empirical_interpolation.principal_features(
        abs(points[:, None] - centres[:feature_count])
    )
    mixing = np.random.default_rng(0).normal(size=(6, 3))
    basis, terms = empirical_interpolation.interpolate(
        lambda z: abs(z - centres) @ mixing, points, features, 1e-10
    )
    expected = abs(points[:, None] - centres) @ mixing
    assert abs(basis.values(points) @ terms - expected).max() < 1e-9


def test_bisected_panels_integrate_past_a_pole_near_the_path():
    pole = 0.3 + 1e-5j
    ends = bisected_panels(lambda x: 1 / (x - pole), np.array([0.0, 1.0]), 10, 1e-7)
    x, dx = panel_rule(ends, 10)
    assert dx @ (1 / (x - pole)) == pytest.approx(np.log(1 - pole) - np.log(-pole), abs=1e-7)
    with pytest.raises(ArithmeticError):
        bisected_panels(lambda x: 1 / (x - 0.3), np.array([0.0, 1.0]), 10, 1e-7)


def stack_at(k, eps, thickness=()):
    return Stack(k, np.tile(np.array(eps, complex), (k.size, 1)), np.array(thickness), False)


def test_a_few_images_give_the_static_reflection_of_a_spacer_on_a_metal():
    spacer, metal, thickness = 2.1, -10 + 1j, 0.02
    samples = images.Samples.beyond(degree=10, gap=0, plasmon_q=0)
    top, bottom = (spacer - 1) / (spacer + 1), (metal - spacer) / (metal + spacer)
    returning = bottom * np.exp(-2 * samples.q * thickness)
    buried = (top + returning) / (1 + top * returning) - top
    depths = images.candidate_depths(stack_at(np.ones(1), [1, spacer, metal], [thickness]))
    fit = images.fit_exponentials(samples, buried[None], depths, 1e-4)
    fitted = buried @ fit.to_factors @ np.exp(-2 * np.outer(fit.depths, samples.q))
    assert np.max(abs(fitted - buried) * samples.weights) < 1e-4
    assert fit.depths.size <= 8


def test_the_plasmon_of_a_metal_surface_is_found():
    plasmons = sommerfeld_path.find_plasmons(stack_at(np.ones(1), [1, -1.2 + 0.001j]), gap=0)
    # The search reports where the pole's influence ends, a little beyond the pole itself.
    assert 1 < plasmons.largest / np.sqrt(1.2 / 0.2) < 1.2


def test_wedges_begin_just_above_the_fabry_perot_resonances():
    index, below, thickness = 1.45, 3.5, 8
    grid = stack_resonances.grid(1, 2, -0.02, 0.2)
    stack = stack_at(grid.ravel(), [1, index**2, below**2], [thickness])
    contour = sommerfeld_path.around_singularities(stack, 2, 0)
    no_column = np.zeros(len(grid), bool)
    wedges = stack_resonances.find_wedges(grid, stack, contour, np.array([10, 20.0]), no_column)
    round_trip = (index - 1) / (index + 1) * (below - index) / (below + index)
    exact = (np.pi * (np.arange(4, 7) + 0.5) + 0.5j * np.log(round_trip)) / (index * thickness)
    ratio = wedges.free_depth(exact.real) / (-exact.imag / exact.real)
    assert np.all((ratio > 0.8) & (ratio < 1))
