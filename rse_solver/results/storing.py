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
        _fit_record(model, region, axis)
        for region, material in enumerate(resonator.materials)
        for axis, model in enumerate(_materials_by_axis(material))
        if isinstance(model, FittedModel)
    )
    layers = substrates.materials_of(resonator.substrate) if resonator.substrate else []
    substrate_fits = tuple(
        _fit_record(model, layers.index(model))
        for model in resonator.substrate_materials
        if isinstance(model, FittedModel)
    )
    tensors = tuple(
        StoredNodes(interpolation.interpolation_tensors, interpolation.error)
        for interpolation in resonator.interpolations
    )
    as_given = resonator.with_materials(
        {model: model.data for model in resonator.all_materials if isinstance(model, FittedModel)}
    )
    return StoredScene(
        bodies=resonator.bodies,
        radius=scene.radius,
        origin=scene.origin,
        medium=as_given.medium,
        fits=fits,
        nodes=tensors,
        axes=scene.composition.axes,
        substrate=as_given.substrate,
        substrate_fits=substrate_fits,
        typical_index=resonator.typical_index,
        neglects_medium_loss=resonator.neglects_medium_loss,
    )


def _fit_record(model: FittedModel, region: int, axis: int = 0) -> StoredFit:
    """Return the record of the fit to the material of a region or a layer."""
    return StoredFit(region, model.eps_inf, model.weight, model.resonance, model.damping, axis)


def restore_resonator(scene: StoredScene, unit: str | None) -> Resonator:
    """Return the resonator of a record, with its stored fits and interpolation tensors."""
    sphere = placement.Placement(scene.radius, scene.origin, scene.axes)
    resonator = placement.in_given_sphere(scene.bodies, scene.medium, sphere, unit, scene.substrate)
    layers = substrates.materials_of(scene.substrate) if scene.substrate else []
    models = [
        _restore_fit(fit, _materials_by_axis(resonator.materials[fit.region])[fit.axis])
        for fit in scene.fits
    ]
    models += [_restore_fit(fit, layers[fit.region]) for fit in scene.substrate_fits]
    interpolations = tuple(
        TensorInterpolation(record.tensors, record.error) for record in scene.nodes
    )
    return replace(
        resonator.with_materials({model.data: model for model in models}),
        interpolations=interpolations,
        typical_index=scene.typical_index,
        neglects_medium_loss=scene.neglects_medium_loss,
    )


def _restore_fit(record: StoredFit, data: Any) -> FittedModel:
    """Return the oscillator model of a record, which was fitted to the measured `data`."""
    assert isinstance(data, Measured)
    return FittedModel(data, record.eps_inf, record.weight, record.resonance, record.damping)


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
        band=_band(window),
        max_growth=window.max_growth if window else 0.0,
        requested_band=_band(window and window.requested),
    )


def _band(window: Window | None) -> tuple[float, ...]:
    """Return the lowest Re k, the highest Re k and the lowest Q of a window, or () without one."""
    return (window.low, window.high, window.min_q) if window else ()


def _restore_window(basis: StoredBasis) -> Window | None:
    """Return the window in which the reflection from the substrate was computed, or None."""
    if not basis.band:
        return None
    requested = Window.from_bounds(*basis.requested_band) if basis.requested_band else None
    window = Window.from_bounds(*basis.band)
    return replace(window, max_growth=basis.max_growth, requested=requested)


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
        substrate_window=_restore_window(basis),
    )
    return ExplicitBlockModes(problem, record.k, BasisSize(*record.size), record.c)
