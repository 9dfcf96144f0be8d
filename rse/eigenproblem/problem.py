"""One symmetry block with one basis: everything that fixes a set of eigenvalues."""

from dataclasses import dataclass

from rse.basis import channels
from rse.basis.channels import Basis
from rse.geometry.scene import Scene
from rse.geometry.symmetry import Block
from rse.perturbation import shells
from rse.perturbation.overlaps import Overlaps

STATIC_SETS = ("vsc", "vc", "lambda0", "none", "surface")


@dataclass(frozen=True)
class Problem:
    """Cut-offs are in units of the basis radius."""

    scene: Scene
    block: Block
    basis_eps: float
    kmax: float
    static: str
    kmax_static: float = 0.0  # of "vsc" and "vc"
    steps: int = 0  # the paper's stepped shells; 0 integrates exactly
    accelerated: bool = False  # by the sum rule and a taper; see `two_level`
    kmax_coarse: float = 0.0  # of its small basis
    kmax_table: float = 0.0  # bases below this cut-off share their states

    def resonant(self) -> Basis:
        return channels.resonant_basis(
            self.block, self.basis_eps, self.kmax, self.kmax_table, self.accelerated
        )

    def static_modes(self, resonant: Basis) -> Basis:
        return channels.static_basis(
            self.block, self.static, self.basis_eps, self.kmax_static, resonant
        )

    def overlaps(self, whole: Basis) -> Overlaps:
        cut = max(self.kmax, self.kmax_static)
        top = 0 if self.block.dimension == 1 else int(whole.l.max(initial=0))
        # Rounded up, so that the blocks share one grid.
        grid = shells.shells(self.scene, cut, -(-top // 4) * 4, self.steps)
        return Overlaps(self.scene, grid, self.basis_eps)
