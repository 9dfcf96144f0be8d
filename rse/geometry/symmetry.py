"""Symmetry blocks: the sets of harmonics that a scene does not couple to one another."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

from rse.basis.sphere import POLARIZATIONS
from rse.geometry.scene import Scene
from rse.support import checks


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
    members: tuple[int, ...] = ()  # the orders mu of the multiplet, that of the solved one first

    @property
    def degeneracy(self) -> int:
        return max(len(self.members), 1)

    @property
    def dimension(self) -> int:
        return 1 if self.l is not None else 2 if self.m is not None else 3

    @lru_cache(maxsize=8192)  # noqa: B019 - blocks are small, and equal ones share it
    def orders(self, l: int, te: bool) -> tuple[int, ...]:
        """The orders mu of this block's harmonics Y1 (`te`) or Y2 and Y3, at this l."""
        if self.l not in (None, l) or self.polarization == ("TM" if te else "TE"):
            return ()
        candidates = range(-l, l + 1) if self.m is None else [self.m] * (abs(self.m) <= l)
        return tuple(
            mu
            for mu in candidates
            if all(p in (0, own) for p, own in zip(self.parities, parities(l, mu, te), strict=True))
        )


def parities(l: int, mu: int, te: bool) -> tuple[int, int, int]:
    """Y2 and Y3 have the parities of Y_lm; Y1 holds a cross product, which flips all three."""
    m, sign = (-mu, -1) if te else (mu, 1)
    y = sign if m >= 0 else -sign
    return y * (-1) ** abs(m), y, sign * (-1) ** abs(l + m)


@dataclass(frozen=True)
class Labels:
    """The labels that a user asked for; None means all."""

    l: int | None = None
    polarization: str | None = None
    m: int | None = None
    parity: int | None = None

    @classmethod
    def checked(
        cls,
        scene: Scene,
        l: int | None,
        polarization: str | None,
        m: int | None,
        parity: int | None,
    ) -> "Labels":
        labels = cls(
            None if l is None else checks.integer("l", l, 1),
            None
            if polarization is None
            else checks.choice("polarization", polarization, POLARIZATIONS),
            None if m is None else checks.integer("m", m, 0),
            None if parity is None else checks.choice("parity", parity, (1, -1)),
        )
        for name, holds, need in (
            ("l", scene.spherical, "spherical symmetry"),
            ("m", scene.axisymmetric, "rotational symmetry about the z axis"),
            ("polarization", scene.spherical or m == 0, "spherical symmetry, or m=0"),
            ("parity", scene.mirrors[2], "a mirror plane z = 0"),
        ):
            if getattr(labels, name) is not None and not holds:
                raise ValueError(f"{name} is not a label of this body's modes: it needs {need}")
        if labels.l and labels.m and labels.m > labels.l:
            raise ValueError(f"m = {m} exceeds l = {l}")
        return labels

    def blocks(self, scene: Scene, top: int) -> Iterator[Block]:
        """The scene's blocks with these labels, up to l or m = top."""
        polarizations = [self.polarization] if self.polarization else POLARIZATIONS
        x, y, z = ([1, -1] if mirror else [0] for mirror in scene.mirrors)
        z = [self.parity] if self.parity else z
        if scene.spherical:
            for l in [self.l] if self.l else range(max(self.m or 1, 1), top + 1):
                for polarization in polarizations:
                    yield from self._multiplet(l, polarization)
        elif scene.axisymmetric:
            for m in range(top + 1) if self.m is None else [self.m]:
                for parity, kind in product(z, [None] if m else polarizations):
                    yield Block(None, kind, m, (0, 0, parity), _signed([m]))
        else:
            yield from (Block(parities=signs) for signs in product(x, y, z))

    def _multiplet(self, l: int, polarization: str) -> Iterator[Block]:
        """One block for those of a sphere's 2l + 1 members that have the labels."""
        members = range(l + 1) if self.m is None else [self.m]
        parity = {m: parities(l, m, polarization == "TE")[2] for m in members}
        members = [m for m in members if self.parity in (None, parity[m])]
        if members:
            yield Block(l, polarization, members[0], (0, 0, parity[members[0]]), _signed(members))


def _signed(orders: list[int]) -> tuple[int, ...]:
    return tuple(mu for m in orders for mu in ((m, -m) if m else (0,)))
