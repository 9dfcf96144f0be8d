"""Sweeps, and how they follow modes."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure
from references import wave_numbers

import rse

DISK = rse.Cylinder(radius=1, height=1, eps=12)


def test_branches_keep_their_labels_through_crossings():
    result = rse.sweep(
        DISK, "height", np.linspace(0.6, 1.2, 5), k=(0.9, 1.9), m=1, min_q=3, tol=1e-3
    )
    whole = ~result.k.mask.any(axis=0)
    orders = {tuple(row) for row in np.argsort(result.k.real[:, whole], axis=1)}
    assert len(orders) > 1  # the electric and the magnetic dipole cross
    assert not np.ptp(result.parity[:, whole], axis=0).any()
    assert len(result.plot(Figure().subplots()).lines) == whole.size


def test_branches_repel_at_an_anticrossing_and_q_peaks():
    def rod(aspect):
        return rse.Cylinder(radius=1, height=1 / aspect, eps=40)

    aspects = np.linspace(0.6, 0.8, 9)
    result = rse.sweep(rod, "aspect", aspects, k=(0.75, 1.05), m=0, parity=1, tol=1e-3)
    te = np.flatnonzero((result.polarization == "TE").any(axis=0))
    assert len(te) == 2
    lower, upper = result.k[:, te].T
    assert not np.any(lower.mask | upper.mask)
    assert len(set(np.sign((upper - lower).real))) == 1
    q = result.q[:, te].max(axis=1)
    assert q[1:-1].max() > 2 * max(q[0], q[-1])


def test_branches_pass_through_a_sphere_on_an_executor():
    spheroid = rse.Spheroid(radius=1, height=2, eps=9)
    with ThreadPoolExecutor(2) as executor:
        result = rse.sweep(spheroid, "height", [1.9, 2, 2.1], k=(0.9, 1.1), executor=executor)
    assert result.k.shape == (3, 2)  # the magnetic dipole, with m = 0 and 1
    assert not result.k.mask.any()
    assert result.k[1].data == pytest.approx(
        wave_numbers("spheres", "eps9", l=1, polarization="TE")[0]
    )


def test_a_table_keeps_complex_vectors_and_any_label(tmp_path):
    def coated(eps):
        return [rse.Sphere(radius=1, eps=eps[0]), rse.Sphere(radius=0.3, eps=eps[1])]

    result = rse.sweep(coated, "shell;core", [(16 + 0.5j, 9), (16, 10)], k=(0.7, 0.8))
    result.to_csv(tmp_path / "sweep.csv")
    header, first, _ = (tmp_path / "sweep.csv").read_text().splitlines()
    assert header.startswith('"re_shell;core_0","im_shell;core_0","shell;core_1"')
    assert first.startswith("16.0,0.5,9.0,")


def test_complex_values_and_vectors_become_real_columns():
    ball = rse.Sphere(radius=1, eps=9)
    lossy = rse.sweep(ball, "eps", [9, 9 + 0.5j], k=(0.9, 1.1))
    assert lossy.to_pandas()["im_eps"].tolist() == [0, 0.5]
    assert lossy.plot(Figure().subplots()).get_xlabel() == "im_eps"
    moved = rse.sweep(ball, "center", [(0, 0, 0), (0, 5, 0)], k=(0.9, 1.1))
    assert moved.to_pandas()["center_1"].tolist() == [0, 5]
    assert moved.k.shape == (2, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((DISK, "hieght", [1]), "parameter"),
        ((DISK, "height", []), "values"),
        ((DISK, "height", [1, -1]), "height"),
        (([DISK], "height", [1]), "function"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        rse.sweep(*arguments, k=(1, 2))
