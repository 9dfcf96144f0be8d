"""Convert resonators and the modes of symmetry blocks to the records of a file, and back."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rse_solver.basis.channels import Weight
from rse_solver.basis.symmetry import Block
from rse_solver.files.schema import (
    StoredBasis,
    StoredBlock,
    StoredFit,
    StoredLabels,
    StoredNodes,
    StoredScene,
)
from rse_solver.materials import substrates
from rse_solver.materials.anisotropic import Anisotropic
from rse_solver.materials.measured import FittedModel, Measured
from rse_solver.materials.tensor_interpolation import TensorInterpolation
from rse_solver.model import placement
from rse_solver.model.region_materials import RegionMaterial
from rse_solver.model.resonator import Resonator
from rse_solver.operators.problem import BasisSize, Problem, Window
from rse_solver.results.block_modes import BlockSelection, ExplicitBlockModes
from rse_solver.support.arrays import Array


class BlockRecords(NamedTuple):
    """The records from which the fields of a table of modes can be restored."""

    scene: StoredScene | None  # None if no symmetry block was solved
    blocks: tuple[StoredBlock, ...]
    origin: Array  # shape (modes, 2): the index of each mode's block, and its column in the block


def _materials_by_axis(material: RegionMaterial) -> tuple[Any, ...]:
    """Return the materials along the axes of an anisotropic material, or else (material,)."""
    return material.diagonal if isinstance(material, Anisotropic) else (material,)


def scene_record(resonator: Resonator) -> StoredScene:
    """Return the record of a resonator: its bodies, surroundings and basis sphere.

    The record includes the fits to measured materials and the interpolation tensors of anisotropic
    materials, so that a restored resonator has exactly the permittivities that were solved.
    """
    scene = resonator.scene
    fits = tuple(
        StoredFit(region, model.eps_inf, model.weight, model.resonance, model.damping, axis)
        for region, material in enumerate(resonator.materials)
        for axis, model in enumerate(_materials_by_axis(material))
        if isinstance(model, FittedModel)
    )
    tensors = tuple(
        StoredNodes(interpolation.interpolation_tensors, interpolation.error)
        for interpolation in resonator.interpolations
    )
    substrate = resonator.substrate and resonator.substrate.below
    return StoredScene(
        resonator.bodies,
        scene.radius,
        scene.origin,
        resonator.medium,
        fits,
        tensors,
        scene.composition.axes,
        substrate,
    )


def restore_resonator(scene: StoredScene, unit: str | None) -> Resonator:
    """Return the resonator of a record, with its stored fits and interpolation tensors."""
    sphere = placement.Placement(scene.radius, scene.origin, scene.axes)
    substrate = substrates.checked_substrate(scene.substrate)
    resonator = placement.in_given_sphere(scene.bodies, scene.medium, sphere, unit, substrate)
    fits = {}
    for fit in scene.fits:
        data = _materials_by_axis(resonator.materials[fit.region])[fit.axis]
        assert isinstance(data, Measured)
        fits[data] = FittedModel(data, fit.eps_inf, fit.weight, fit.resonance, fit.damping)
    interpolations = tuple(
        TensorInterpolation(record.tensors, record.error) for record in scene.nodes
    )
    return replace(resonator.with_materials(fits), interpolations=interpolations)


def block_records(selections: list[BlockSelection]) -> BlockRecords:
    """Return the records of the symmetry blocks, each with only the modes that are selected."""
    origin = np.zeros((sum(selection.rows.size for selection in selections), 2), int)
    blocks = []
    for block_index, selection in enumerate(selections):
        modes = selection.block
        columns, stored_columns = np.unique(selection.columns, return_inverse=True)
        origin[selection.rows, 0] = block_index
        origin[selection.rows, 1] = stored_columns
        c = modes.vectors[:, columns] if columns.size else np.empty((0, 0))
        size = modes.size.resonant, modes.size.static
        labels = _labels_record(modes.problem.block)
        blocks.append(StoredBlock(labels, _basis_record(modes.problem), size, modes.k[columns], c))
    scene = scene_record(selections[0].block.problem.resonator) if selections else None
    return BlockRecords(scene, tuple(blocks), origin)


def _labels_record(block: Block) -> StoredLabels:
    """Return the record of the symmetry labels of a block."""
    return StoredLabels(block.l, block.polarization, block.m, block.parities, block.members)


def _basis_record(problem: Problem) -> StoredBasis:
    """Return the record of the settings from which the basis of a block can be built again."""
    window = problem.substrate_window
    return StoredBasis(
        basis_eps=problem.basis_eps,
        kmax=problem.kmax,
        static=problem.static,
        kmax_static=problem.kmax_static,
        steps=problem.stepped_shells,
        accelerated=problem.weight is not None,
        plasmon_mesh=problem.mesh_factor if problem.has_plasmons else 0.0,
        band=(window.low, window.high, window.min_q) if window else (),
    )


def restore_block(record: StoredBlock, resonator: Resonator, taper: Weight) -> ExplicitBlockModes:
    """Return the modes of one symmetry block from its record.

    `taper` gives the weights of the states near the cut-off, and is used if the basis was tapered.
    """
    labels = record.labels
    basis = record.basis
    problem = Problem(
        resonator,
        Block(labels.l, labels.polarization, labels.m, labels.parities, labels.members),
        basis_eps=basis.basis_eps,
        kmax=basis.kmax,
        static=basis.static,
        kmax_static=basis.kmax_static,
        stepped_shells=basis.steps,
        weight=taper if basis.accelerated else None,
        has_plasmons=basis.plasmon_mesh > 0,
        mesh_factor=basis.plasmon_mesh or 1.0,
        substrate_window=Window.from_bounds(*basis.band) if basis.band else None,
    )
    return ExplicitBlockModes(problem, record.k, BasisSize(*record.size), record.c)
