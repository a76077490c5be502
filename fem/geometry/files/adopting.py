"""Make a part's mesh of the elements in a file."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fem.errors import InputError, SolverError
from fem.geometry.bodies import chosen, listing
from fem.geometry.capacity import require_room
from fem.geometry.files.elements import Elements, tetrahedra
from fem.geometry.finishing import CURVED, FACETED, compact, finish
from fem.geometry.splitting import follow, refine
from fem.mesh import EDGES, FACES, Mesh, edge_lengths
from fem.solids import File
from tolerancing.surfaces import Surface
from tolerancing.vectors import Array


def adopt(file: File, elements: Elements, surfaces: Mapping[str, Surface], size: float | None, scale: float) -> Mesh:
    """The file's mesh, refined where it is coarser than `size` or if `scale` is below 1. It is never coarsened."""
    mesh = _body(file, elements)
    ends, lengths = mesh.points[mesh.cells[:, EDGES]], edge_lengths(mesh.points, mesh.cells)
    straight = np.all(np.linalg.norm(mesh.points[mesh.cells[:, 4:]] - ends.mean(axis=2), axis=2) < 1e-3 * lengths)
    try:
        # Curve the facets first, so that the nodes made by splitting fall on the surfaces.
        mesh = finish(mesh, surfaces, FACETED if straight else CURVED, whole=True)
        mesh = follow(mesh, surfaces)
        if size or scale < 1:
            mesh = refine(mesh, scale * (size or float(np.median(lengths.max(axis=1)))))
        return finish(mesh, surfaces, CURVED)
    except InputError as error:
        if not error.surface:
            raise
        box = " × ".join(f"{side:.4g}" for side in np.ptp(mesh.points, axis=0))
        hint = f"{file.path.name} is {box} mm as read; if that is wrong, state the file's `unit`."
        raise InputError(f"{error} {hint}", surface=error.surface) from None
    except SolverError as error:
        raise InputError(f"{file.path.name}: {error}. Mesh the part more finely there, or give it as STEP.") from None


def _body(file: File, elements: Elements) -> Mesh:
    if not sum(map(len, elements.blocks)):
        raise InputError(f"{file.path.name} has no solid elements. Export a volume mesh, not shells or facets.")
    count = len(elements.points)
    if not np.isfinite(elements.points).all() or any(b.min() < 0 or b.max() >= count for b in elements.blocks):
        raise InputError(f"{file.path.name} has nodes that are missing or have no position. Export it again.")
    try:
        points, cells, parents = tetrahedra(elements)
    except InputError as error:
        raise InputError(f"{file.path.name}: {error}") from None
    pieces = _pieces(file, cells)
    bodies = {name: np.isin(parents, members) for name, members in elements.groups.items()}
    bodies = {f"body_{number + 1}": pieces == number for number in range(min(pieces.max() + 1, 100))} | bodies
    if file.solid:
        cells = cells[bodies[chosen(file, bodies)]]
        pieces = _pieces(file, cells)
    if pieces.max():
        raise InputError(
            f"The mesh in {file.path.name} is in {pieces.max() + 1} pieces that share no face. "
            f"Merge their nodes, or choose one with `solid`: {listing(bodies)}."
        )
    require_room(len(cells), "Export a coarser mesh, or give the part as STEP.")
    return compact(points * file.scale, cells)


def _pieces(file: File, cells: Array) -> Array:
    """For each cell, the number of its connected piece, in the order of their first nodes."""
    faces = np.sort(cells[:, FACES[:, :3]].reshape(-1, 3), axis=1)
    order = np.lexsort(faces.T)
    twins = np.flatnonzero(np.all(faces[order[1:]] == faces[order[:-1]], axis=1))
    if np.any(np.diff(twins) == 1):
        raise InputError(f"{file.path.name} has elements that overlap or are listed twice. Export each one once.")
    links = coo_array((np.ones(len(twins)), (order[twins] // 4, order[twins + 1] // 4)), shape=(len(cells),) * 2)
    count, labels = connected_components(links, directed=False)
    firsts = np.full(count, cells.max())
    np.minimum.at(firsts, labels, cells[:, :4].min(axis=1))
    return np.argsort(np.argsort(firsts, kind="stable"))[labels]
