"""Test that rotating a body keeps its wave numbers and its symmetry, and rotates its fields."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import rse
from rse_solver.materials.substrates import checked_substrate
from rse_solver.model import placement
from tests.helpers.marks import slow_except

ROTATION = Rotation.from_rotvec([0.5, 0.6, 0.2])
QUARTER = Rotation.from_euler("y", 90, degrees=True)
SHIFT = np.array([3, -2, 1.5])
POINTS = np.array([(0.2, 0.1, 0.15), (0.9, 0.5, -0.6), (3, 1, 2)])
EXCITON = rse.Dispersive(9, [rse.Lorentz(0.4, 1.9, 0.05)])
CONE = rse.Cone(radius=0.7, top_radius=0.4, height=0.8, eps=12)
BODIES = {
    "cone": CONE,
    "box": rse.Box(size=(1.1, 0.9, 0.8), eps=12),
    "anisotropic": rse.Sphere(radius=0.6, eps=(12, 12, 9)),
    "dispersive anisotropic": rse.Sphere(radius=0.6, eps=(EXCITON, EXCITON, 12)),
    "graded": replace(CONE, eps=rse.Graded(lambda x, y, z: 12 + 3 * z)),
}
OPTIONS = {"k": (1.2, 1.9), "unit": "um", "tol": 1e-3}


@dataclass(frozen=True, kw_only=True)
class Diamond(rse.Body):
    radius: float

    def contains(self, x, y, z):
        return abs(x) + abs(y) + abs(z) < self.radius

    def faces(self):
        def triangle(corner):
            return lambda u, v: corner * np.stack([u * v, u * (1 - v), 1 - u], axis=-1)

        return [triangle(self.radius * (2 * np.array(signs) - 1)) for signs in np.ndindex(2, 2, 2)]


def scene(*bodies, substrate=None):
    return placement.centred(bodies, 1, "um", checked_substrate(substrate)).scene


@pytest.mark.parametrize("name", slow_except(BODIES, "cone"))
def test_a_rotated_body_has_the_same_modes_with_rotated_fields(name, tmp_path):
    body = BODIES[name]
    upright = rse.solve(body, **OPTIONS)
    rse.solve(replace(body, rotation=ROTATION, center=SHIFT), **OPTIONS).save(
        tmp_path / "rotated.h5"
    )
    rotated = rse.load(tmp_path / "rotated.h5")
    assert rotated.k == pytest.approx(upright.k, rel=1e-8)
    assert rotated.basis_size == upright.basis_size
    true = upright.field(POINTS) @ ROTATION.as_matrix().T
    assert rotated.field(ROTATION.apply(POINTS) + SHIFT) == pytest.approx(true, abs=1e-5)
    volume = rotated.mode_volume(ROTATION.apply(POINTS[0]) + SHIFT, ROTATION.apply((1, 1, 1)))
    assert volume == pytest.approx(upright.mode_volume(POINTS[0], (1, 1, 1)), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cone", "dispersive anisotropic", "graded"])
def test_solving_in_the_axes_of_the_body_and_of_the_user_agrees(name, monkeypatch):
    body = replace(BODIES[name], rotation=Rotation.from_euler("y", 0.7))
    light = (0, 0.6, 0.8), "x"
    options = {"k": 0.6, "unit": "um", "tol": 3e-3}
    in_body_axes = rse.scatter(body, **options)
    monkeypatch.setattr(placement, "centred", placement.about_origin)
    in_user_axes = rse.scatter(body, **options)
    far = in_user_axes.far_field(POINTS, *light)
    assert in_body_axes.far_field(POINTS, *light) == pytest.approx(far, abs=3e-3 * abs(far).max())
    assert in_body_axes.tmatrix[0, :6, :6] == pytest.approx(
        in_user_axes.tmatrix[0, :6, :6], abs=3e-3 * abs(in_user_axes.tmatrix).max()
    )


@pytest.mark.slow
def test_the_total_field_rotates_with_the_body():
    light = np.array([(0, 0.6, 0.8), (1, 0, 0)])
    upright, rotated = (
        rse.scatter(replace(CONE, rotation=rotation), k=0.6) for rotation in (None, ROTATION)
    )
    true = upright.field(POINTS, *light) @ ROTATION.as_matrix().T
    assert rotated.field(ROTATION.apply(POINTS), *ROTATION.apply(light)) == pytest.approx(
        true, abs=1e-6
    )


@pytest.mark.slow
@settings(max_examples=10)
@given(st.tuples(*[st.floats(-2, 2)] * 3))
def test_a_rotated_list_of_bodies_keeps_its_rotational_symmetry(vector):
    rotation = Rotation.from_rotvec(vector)
    flipped = rotation * Rotation.from_euler("x", np.pi)
    tips = [
        replace(CONE, center=rotation.apply((0, 0, z)), rotation=orientation)
        for z, orientation in ((-0.5, rotation), (0.5, flipped))
    ]
    found = scene(rse.Sphere(radius=0.05, eps=2), *tips)
    assert found.axisymmetric
    assert found.mirrors[2]


def test_only_the_symmetry_that_body_and_substrate_share_is_left():
    lying = replace(CONE, rotation=Rotation.from_euler("z", 0.4) * QUARTER, center=(1, 2, 0.7))
    assert sum(scene(lying, substrate=2).mirrors) == 1
    rod = rse.Cylinder(radius=0.7, height=2, rotation=lying.rotation, center=lying.center, eps=4)
    assert scene(rod, substrate=2).mirrors == (True, True, False)
    upside_down = replace(CONE, rotation=QUARTER * QUARTER, center=(0, 0, 0.4))
    assert scene(upside_down, substrate=2).axisymmetric


@pytest.mark.slow
def test_a_rotated_hole_may_be_endless():
    ball = rse.Sphere(radius=1, eps=4)
    bore = rse.Cylinder(radius=0.3, height=1e9, rotation=QUARTER, eps=1)
    found = scene(ball, bore, rse.Box(size=(0.1, 0.1, 0.1), center=(0, 0, 0.6), eps=2))
    regions = found.region_at(
        found.from_user_coordinates(np.array([(0.9, 0, 0), (0, 0.5, 0), (0, 0, 0.6)]))
    )
    assert regions.tolist() == [0, 1, 2]


@pytest.mark.slow
def test_a_user_shape_is_rotated_and_saved(tmp_path):
    body = Diamond(radius=1, eps=16, rotation=ROTATION)
    modes = rse.solve(body, k=(1, 1.3), tol=1e-2)
    modes.save(tmp_path / "modes.h5")
    assert rse.load(tmp_path / "modes.h5").field(POINTS) == pytest.approx(modes.field(POINTS))
    assert modes.k == pytest.approx(rse.solve(replace(body, rotation=None), k=(1, 1.3), tol=1e-2).k)


def test_a_user_shape_may_use_the_name_rotation_for_something_else():
    @dataclass(frozen=True, kw_only=True)
    class Labelled(Diamond):
        rotation: float = 0.0

    assert np.all(scene(Labelled(radius=1, eps=4, rotation=30.0)).axes == np.eye(3))


def test_a_typed_matrix_is_made_orthogonal():
    typed = replace(CONE, rotation=ROTATION.as_matrix().round(4))
    matrix = np.array(typed.rotation)
    assert matrix @ matrix.T == pytest.approx(np.eye(3), abs=1e-14)
    assert replace(typed) == typed


@pytest.mark.parametrize(
    ("rotation", "cause"),
    [
        (30, "from_euler"),
        ((0, 0, 1), "shape"),
        (np.diag([1, 1, -1]), "reflection"),
        (2 * np.eye(3), "not orthogonal"),
        (np.full((3, 3), np.nan), "finite"),
        (Rotation.identity(2), "shape"),
    ],
)
def test_what_is_not_a_rotation_is_refused(rotation, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        replace(CONE, rotation=rotation)
