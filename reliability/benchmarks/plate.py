"""A short cantilever plate in plane stress, sheared at its free end (N, mm).

Bilinear elements are too stiff in bending, so the coarse mesh errs on the unsafe side.
"""

import numpy as np

try:
    import skfem
    from skfem.models.elasticity import linear_elasticity
except ModuleNotFoundError as error:
    raise ImportError(
        "the plate needs scikit-fem; install rareflow with its extra, 'rareflow[fem]'"
    ) from error

ALLOWED_DEFLECTION = 9.5
# Along the length and over the depth. The reference Pf is for the fine mesh.
FINE_CELLS, COARSE_CELLS = (40, 10), (6, 2)


def fine_margin(L: float, h: float, t: float, E: float, nu: float, P: float) -> float:
    return ALLOWED_DEFLECTION - P / (E * t) * flexibility(L, h, nu, FINE_CELLS)


def coarse_margin(L: float, h: float, t: float, E: float, nu: float, P: float) -> float:
    return ALLOWED_DEFLECTION - P / (E * t) * flexibility(L, h, nu, COARSE_CELLS)


def flexibility(L: float, h: float, nu: float, cells: tuple[int, int]) -> float:
    """The mean deflection of the free end, for a unit load, modulus and thickness."""
    along, across = cells
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, L, along + 1), np.linspace(0, h, across + 1))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1()), intorder=2)
    stiffness = linear_elasticity(Lambda=nu / (1 - nu**2), Mu=1 / (2 * (1 + nu))).assemble(basis)
    x, y = mesh.p
    load = basis.zeros()
    # A uniform traction gives each corner half the share of the other nodes.
    load[basis.nodal_dofs[1]] = (x == L) * np.where((y == 0) | (y == h), 0.5, 1) / across
    clamped = basis.nodal_dofs[:, x == 0].ravel()
    return float(load @ skfem.solve(*skfem.condense(stiffness, load, D=clamped)))
