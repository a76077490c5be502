import numpy as np
import pytest
from skfem import Basis, ElementTetP2, ElementVector, MeshTet
from skfem.models.elasticity import lame_parameters, linear_elasticity
from skfem.quadrature import get_quadrature_tet

from fem.body import Body
from fem.elasticity import Elasticity
from fem.elements import FOUR_POINTS, Elements
from fem.errors import SolverError
from fem.mesh import Mesh


def test_the_stiffness_is_that_of_scikit_fems_vector_form(metal):
    corners = MeshTet().refined(1)
    corners = corners.morphed(lambda p: p[0] + 0.3 * p[1] ** 2)
    cells = corners.t.copy()
    inverted = corners.orientation() < 0
    cells[:2, inverted] = cells[1::-1, inverted]
    basis = Basis(MeshTet(corners.p, cells), ElementTetP2())
    mesh = Mesh(basis.doflocs.T, basis.element_dofs.T)
    theirs = linear_elasticity(*lame_parameters(210000, 0.3)).assemble(basis.with_element(ElementVector(basis.elem)))
    ours = Elasticity(Body(mesh, metal()), Elements(mesh)).stiffness()
    assert np.abs(ours.toarray() - theirs.toarray()).max() < 1e-8


@pytest.mark.parametrize(("rule", "power"), [(FOUR_POINTS, 2), (get_quadrature_tet(5), 4)])
def test_a_rule_has_positive_weights_and_integrates_its_polynomials(block, rule, power):
    elements = Elements(mesh := block((2, 1, 1), (1, 1, 1)), rule)
    assert elements.weights.min() > 0
    assert elements.integrate(elements.at(mesh.points[:, 0]) ** power).sum() == pytest.approx(
        2 ** (power + 1) / (power + 1)
    )


def test_curved_cells_far_from_the_origin_keep_their_volume_and_gradients(tube):
    mesh = tube(10, 20, 5, (1, 24, 1), z=1e6)
    elements = Elements(mesh)
    assert elements.weights.sum() == pytest.approx(np.pi * 300 * 5, rel=1e-4)
    assert np.abs(elements.gradient(mesh.points - [0, 0, 1e6]) - np.eye(3)).max() < 1e-12


def test_an_inverted_cell_is_not_hidden(block):
    mesh = block((1, 1, 1), (1, 1, 1))
    with pytest.raises(SolverError, match="inverted"):
        Elements(Mesh(mesh.points * [1, 1, -1], mesh.cells))
