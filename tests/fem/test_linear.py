import numpy as np
import pytest
from scipy.sparse import bsr_array, csr_array, eye_array, random_array
from scipy.sparse.linalg import spsolve

from fem.body import Body
from fem.elasticity import Elasticity
from fem.elements import Elements
from fem.errors import SolverError
from fem.linear import cholesky, solver
from fem.linear.cholesky import Cholesky, anchored, in_blocks, rough_factors
from fem.linear.multigrid import prolongation
from fem.linear.solver import Solver
from fem.linear.threads import product


def floating(mesh, material):
    solid = Elasticity(Body(mesh, material, 20 + mesh.points[:, 0] ** 2 + mesh.points[:, 2] ** 2), Elements(mesh))
    return solid, Solver(solid.stiffness(), mesh.points, mesh.cells, modes=solid.modes)


@pytest.mark.parametrize("width", [1, 3])
def test_the_factorisation_and_its_schur_complement_match_superlu(tube, metal, width):
    mesh, random = tube(10, 20, 10, (2, 10, 3)), np.random.default_rng(0)
    elements = Elements(mesh)
    matrix = elements.laplacian(1.0) if width == 1 else Elasticity(Body(mesh, metal(young=1)), elements).stiffness()
    matrix = csr_array(matrix + 1e-3 * eye_array(matrix.shape[0]))
    border = random_array((20, matrix.shape[0]), density=0.003, random_state=random, format="csr")
    factors, exact = Cholesky(in_blocks(matrix, width), mesh.points, border), spsolve(matrix, border.T.toarray())
    assert np.allclose(factors.solve(border.T.toarray()), exact, rtol=0, atol=1e-9)
    assert np.allclose(factors.schur, border @ exact, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("length", "precision"), [(2, np.float32), (150, float), (400, float)])
def test_rough_factors_are_single_precision_only_where_that_keeps_the_soft_modes(block, metal, length, precision):
    mesh = block((length, 1, 1), (length, 1, 1))
    solid = Elasticity(Body(mesh, metal()), Elements(mesh))
    matrix = anchored(solid.stiffness(), solid.modes)
    factors, load = rough_factors(matrix, mesh.points), np.ones(matrix.shape[0])
    exact = spsolve(csr_array(matrix), load)
    assert factors.precision is precision
    assert np.abs(factors.solve(load) - exact).max() < 0.01 * np.abs(exact).max()


def test_fixed_values_are_kept_and_a_harmonic_field_is_found(block):
    mesh = block((1, 1, 1), (9, 9, 9))
    x, y, z = mesh.points.T
    exact, fixed = x * x - y * y + y * z, np.isin(np.arange(len(x)), mesh.boundary)
    system = Solver(Elements(mesh).laplacian(1.0), mesh.points, mesh.cells, fixed)
    assert np.abs(system.solve(0 * x, exact * fixed) - exact).max() < 1e-6
    assert 2 < system.iterations < 20


def test_the_coarse_mesh_holds_linear_fields_on_curved_edges(tube):
    mesh = tube(10, 12, 10, (1, 16, 2))
    interpolation, corners = prolongation(mesh.points, mesh.cells)
    assert interpolation @ mesh.points[corners] == pytest.approx(mesh.points, abs=1e-10)


def test_a_thin_ring_converges_and_gives_the_same_bits_each_time(tube, metal):
    mesh = tube(100, 102, 20, (1, 120, 4))
    (solid, first), (_, second) = floating(mesh, metal()), floating(mesh, metal())
    assert np.array_equal(first.solve(solid.thermal_load()), second.solve(solid.thermal_load()))
    assert 2 < first.iterations < 70


def test_a_slow_iteration_falls_back_on_the_factorisation(tube, metal, monkeypatch):
    solid, system = floating(tube(10, 20, 10, (2, 20, 3)), metal())
    iterated = solid.balance(system.solve(solid.thermal_load()))
    monkeypatch.setattr(solver, "PATIENCE", 3)
    assert np.abs(solid.balance(system.solve(solid.thermal_load())) - iterated).max() < 1e-7
    assert system.iterations < 6


@pytest.mark.parametrize("counts", [(2, 2, 2), (8, 8, 8)])
def test_a_system_without_a_solution_is_an_error(block, counts):
    mesh = block((1, 1, 1), counts)
    with pytest.raises(SolverError, match="no single solution"):
        Solver(Elements(mesh).laplacian(1.0), mesh.points, mesh.cells).solve(np.ones(len(mesh.points)))


def test_a_factorisation_that_cannot_fit_is_refused_at_once():
    with pytest.raises(SolverError, match="larger mesh size"):
        cholesky.require_memory(1e15, "solving")


def test_a_product_shared_between_threads_is_the_plain_product():
    random = np.random.default_rng(0)
    matrix = random_array((701, 700), density=0.5, random_state=random, format="csr")
    matrix, vector = bsr_array((random.random((matrix.nnz, 3, 3)), matrix.indices, matrix.indptr)), random.random(2100)
    quarters = [bsr_array(matrix.tocsr()[start : start + 600], blocksize=(3, 3)) for start in range(0, 2103, 600)]
    assert np.array_equal(product(quarters, vector), matrix @ vector)
