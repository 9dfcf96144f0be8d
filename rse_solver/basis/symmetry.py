"""Symmetry blocks: the sets of harmonics that a scene does not couple to one another."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from rse_solver.basis.roots import POLARIZATIONS
from rse_solver.geometry.scene import Scene
from rse_solver.support import checks


@dataclass(frozen=True)
class Block:
    """The labels of a block; None, or a parity of 0, where the scene lacks that symmetry.

    `parities` are those of the vector field in the planes x, y, z = 0. Of a degenerate
    multiplet one member is solved: the one with E_r ~ cos(m phi).
    """

    l: int | None = None
    polarization: str | None = None
    m: int | None = None
    parities: tuple[int, ...] = (0, 0, 0)
    members: tuple[int, ...] = ()  # the mu of the multiplet, that of the solved one first

    @property
    def degeneracy(self) -> int:
        return max(len(self.members), 1)

    @property
    def dimension(self) -> int:
        """The paper's d: the number of states grows as kmax to this power."""
        if self.l is not None:
            return 1
        return 2 if self.m is not None else 3

    @lru_cache(maxsize=8192)  # noqa: B019 - a few integers each, which equal blocks share
    def mus(self, l: int, *, te: bool) -> tuple[int, ...]:
        """The azimuthal indices of this block's harmonics Y1 (`te`) or Y2 and Y3, at this l."""
        excluded = "TM" if te else "TE"
        if self.l not in (None, l) or self.polarization == excluded:
            return ()
        candidates = range(-l, l + 1) if self.m is None else [self.m]
        return tuple(
            mu for mu in candidates if abs(mu) <= l and self._allows(parities(l, mu, te=te))
        )

    def _allows(self, own: tuple[int, ...]) -> bool:
        return all(wanted in (0, sign) for wanted, sign in zip(self.parities, own, strict=True))


def parities(l: int, mu: int, *, te: bool) -> tuple[int, int, int]:
    """Y2 and Y3 have the parities of Y_lm; Y1 holds a cross product, which flips all three."""
    sign = -1 if te else 1
    m = sign * mu
    in_y = sign if m >= 0 else -sign
    return in_y * (-1) ** abs(m), in_y, sign * (-1) ** abs(l + m)


@dataclass(frozen=True)
class Labels:
    """The labels that a user asked for; None means all."""

    l: int | None = None
    polarization: str | None = None
    m: int | None = None
    parity: int | None = None

    def checked(self, scene: Scene) -> "Labels":
        """As plain values, unless one is invalid or needs a symmetry that the scene lacks."""
        l = polarization = m = parity = None
        if self.l is not None:
            l = checks.integer("l", self.l, 1)
            _require("l", "spherical symmetry", holds=scene.spherical)
        if self.m is not None:
            m = checks.integer("m", self.m, 0)
            _require("m", "rotational symmetry about the z axis", holds=scene.axisymmetric)
        if self.polarization is not None:
            polarization = checks.choice("polarization", self.polarization, POLARIZATIONS)
            _require("polarization", "spherical symmetry, or m=0", holds=scene.spherical or m == 0)
        if self.parity is not None:
            parity = checks.choice("parity", self.parity, (1, -1))
            _require("parity", "a mirror plane z = 0", holds=scene.mirrors[2])
        if l and m and m > l:
            raise ValueError(f"m = {m} exceeds l = {l}")
        return Labels(l, polarization, m, parity)

    def blocks(self, scene: Scene, top: int) -> Iterator[Block]:
        """The scene's blocks with these labels, up to l or m = top."""
        polarizations = [self.polarization] if self.polarization else POLARIZATIONS
        in_x, in_y, in_z = ([1, -1] if mirror else [0] for mirror in scene.mirrors)
        if self.parity:
            in_z = [self.parity]
        if scene.spherical:
            for l in [self.l] if self.l else range(max(self.m or 1, 1), top + 1):
                for polarization in polarizations:
                    yield from self._multiplet(l, polarization)
        elif scene.axisymmetric:
            for m in range(top + 1) if self.m is None else [self.m]:
                for parity, kind in product(in_z, [None] if m else polarizations):
                    yield Block(None, kind, m, (0, 0, parity), _with_both_signs(range(m, m + 1)))
        else:
            yield from (Block(parities=signs) for signs in product(in_x, in_y, in_z))

    def _multiplet(self, l: int, polarization: str) -> Iterator[Block]:
        """One block for those of a sphere's 2l + 1 members that have the labels."""
        candidates = range(l + 1) if self.m is None else range(self.m, self.m + 1)
        te = polarization == "TE"
        if self.parity:  # it alternates with m
            candidates = candidates[parities(l, candidates[0], te=te)[2] != self.parity :: 2]
        if candidates:
            first = candidates[0]
            in_z = parities(l, first, te=te)[2]
            yield Block(l, polarization, first, (0, 0, in_z), _with_both_signs(candidates))


def _require(label: str, symmetry: str, *, holds: bool) -> None:
    if not holds:
        raise ValueError(f"{label} is not a label of this body's modes: it needs {symmetry}")


def _with_both_signs(values: range) -> tuple[int, ...]:
    """Return m and -m for each value, and 0 only once. A large sphere has thousands."""
    signed = np.outer(np.arange(values.start, values.stop, values.step), [1, -1]).ravel()
    return tuple(signed[values.start == 0 :].tolist())
