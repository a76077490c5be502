"""Integrals over curved quadratic tetrahedra, for all cells at once, from scikit-fem's scalar basis."""

from functools import partial
from itertools import pairwise

import numpy as np
from scipy.sparse import bsr_array, csr_array
from skfem.element import ElementTetP2
from skfem.quadrature import get_quadrature_tet

from fem.errors import SolverError
from fem.linear.threads import together
from fem.mesh import Mesh
from tolerancing.vectors import Array

CHUNK = 4096
"""Cells at a time, so that temporary arrays stay in the processor's cache."""


class Elements:
    """A mesh with a quadrature rule: 4 points a cell for `degree` 2, 14 for 5 (3 and 4 have a negative weight).

    Values at the points have the shape (cells, q, ...), and nodal values (nodes, ...).
    """

    def __init__(self, mesh: Mesh, degree: int = 2) -> None:
        self.mesh = mesh
        local, shares = get_quadrature_tet(degree)
        values, slopes = zip(*(ElementTetP2().lbasis(local, node) for node in range(10)), strict=True)
        self.local: Array = local.T
        self.shapes = np.array(values).T
        """(q, 10)"""
        self.weights = np.empty((len(mesh.cells), len(shares)))
        """(cells, q) mm³"""
        self.slopes = np.empty((len(mesh.cells), 10, 3, len(shares)))
        """(cells, 10, 3, q) Gradients of the shape functions, per mm."""
        reference = np.array(slopes).transpose(2, 1, 0)
        for start in range(0, len(mesh.cells), CHUNK):
            chunk = slice(start, start + CHUNK)
            nodes = mesh.points[mesh.cells[chunk].T]
            tangents = (reference @ (nodes - nodes[0]).reshape(10, -1)).reshape(len(shares), 3, -1, 3)
            cofactors = np.cross(tangents[:, [1, 2, 0]], tangents[:, [2, 0, 1]])
            volumes = np.einsum("qci,qci->qc", tangents[:, 0], cofactors[:, 0])
            if not np.all(volumes > 0):
                raise SolverError("the mesh has an inverted element; mesh the part with another size")
            inverse = (cofactors / volumes[:, None, :, None]).reshape(len(shares), 3, -1)
            slopes_here = reference.transpose(0, 2, 1) @ inverse
            self.slopes[chunk] = slopes_here.reshape(len(shares), 10, -1, 3).transpose(2, 1, 3, 0)
            self.weights[chunk] = volumes.T * shares

    def at(self, nodal: Array) -> Array:
        return np.moveaxis(np.tensordot(self.shapes, nodal[self.mesh.cells.T], axes=1), 0, 1)

    def gradient(self, nodal: Array) -> Array:
        """(cells, q, ..., 3)"""
        cells, count = self.weights.shape
        values = nodal[self.mesh.cells].reshape(cells, 10, -1).transpose(0, 2, 1)
        slopes = (values @ self.slopes.reshape(cells, 10, -1)).reshape(cells, *nodal.shape[1:], 3, count)
        return np.moveaxis(slopes, -1, 1)

    def gather(self, values: Array) -> Array:
        """Values at each cell's nodes (cells, 10, ...), summed by node."""
        nodes, count = self.mesh.cells.ravel(), len(self.mesh.points)
        sums = [np.bincount(nodes, column, count) for column in values.reshape(len(nodes), -1).T]
        return np.column_stack(sums).reshape(count, *values.shape[2:])

    def integrate(self, values: Array) -> Array:
        """∫ N v for each node's shape function N."""
        weighted = values.reshape(*self.weights.shape, -1) * self.weights[..., None]
        return self.gather((self.shapes.T @ weighted).reshape(-1, 10, *values.shape[2:]))

    def integrate_slopes(self, values: Array) -> Array:
        """(nodes, 3) ∫ ∇N v for a scalar v."""
        return self.gather(np.einsum("caiq,cq->cai", self.slopes, values * self.weights))

    def divergence(self, vectors: Array) -> Array:
        """(nodes,) ∫ ∇N·v for a vector v."""
        return self.gather(np.einsum("caiq,cqi->ca", self.slopes, vectors * self.weights[..., None]))

    def recover(self, values: Array) -> Array:
        """Nodal values: a linear fit in each cell, and then the mean of the cells that meet at each node."""
        fit = np.insert(ElementTetP2.doflocs, 0, 1, axis=1) @ np.linalg.pinv(np.insert(self.local, 0, 1, axis=1))
        sums = self.gather(fit @ values.reshape(*self.weights.shape, -1))
        return (sums / np.bincount(self.mesh.cells.ravel())[:, None]).reshape(-1, *values.shape[2:])

    def laplacian(self, coefficient: Array | float) -> csr_array:
        """∫ c ∇Na·∇Nb"""
        return self._products(coefficient, width=1).tocsr()

    def dyads(self, coefficient: Array | float) -> bsr_array:
        """∫ c ∇Nb ⊗ ∇Na in the block of row a and column b. The order of the blocks depends on the mesh alone."""
        return self._products(coefficient, width=3)

    def _products(self, coefficient: Array | float, width: int) -> bsr_array:
        """Assembled by bands of rows, so that element matrices are never stored and bands need no lock."""
        cells, count, weights = self.mesh.cells, len(self.mesh.points), self.weights * coefficient
        by_node = np.argsort(cells.ravel(), kind="stable")
        starts = np.append(0, np.bincount(cells.ravel(), minlength=count).cumsum())

        def pattern(first: int, last: int) -> tuple[Array, csr_array]:
            """The keys of a band's blocks, and the matrix that sums the cells' shares into them."""
            cell, own = np.divmod(by_node[starts[first] : starts[last]], 10)
            keys = (count * cells[cell, own, None].astype(np.int64) + cells.take(cell, axis=0)).ravel()
            order = np.argsort(keys).astype(np.int32)
            runs = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1)).astype(np.int32)
            return keys[order[runs[:-1]]], csr_array((ones[: len(keys)], order, runs), (len(runs) - 1, len(keys)))

        def fill(first: int, last: int, summing: csr_array, out: Array) -> None:
            cell, own = np.divmod(by_node[starts[first] : starts[last]], 10)
            rows = (self.slopes[cell, own] * weights[cell, None]).reshape(len(cell), width, -1)
            columns = self.slopes.take(cell, axis=0).reshape(len(cell), 10 * width, -1)
            out[:] = summing @ (columns @ rows.transpose(0, 2, 1).copy()).reshape(-1, width**2)

        limits = np.unique([0, *starts.searchsorted(np.arange(0, cells.size, CHUNK)), count])
        bands, ones = list(pairwise(limits)), np.ones(10 * np.diff(starts[limits]).max())
        keys, sums = zip(*together(*(partial(pattern, *band) for band in bands)), strict=True)
        ends = np.cumsum([len(band) for band in keys])
        blocks = np.empty((ends[-1], width**2))
        outs = np.split(blocks, ends[:-1])
        together(*(partial(fill, *band, *rest) for band, *rest in zip(bands, sums, outs, strict=True)))
        row, column = np.divmod(np.concatenate(keys), count)
        structure = column.astype(np.int32), row.searchsorted(np.arange(count + 1)).astype(np.int32)
        return bsr_array((blocks.reshape(-1, width, width), *structure), shape=(width * count,) * 2)
