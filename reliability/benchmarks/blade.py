"""A cambered blade, clamped at its root, in linear tetrahedra (N, m)."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

try:
    import skfem
    from skfem.helpers import ddot, div, dot, sym_grad
except ModuleNotFoundError as error:
    raise ImportError(
        "the turbine blade needs scikit-fem; install rareflow with its extra, 'rareflow[fem]'"
    ) from error

ALLOWED_STRESS = 0.8e9
# Along the chord, through the thickness, along the span. The reference Pf is for this mesh.
_CELLS = 16, 4, 32


class _Blade(NamedTuple):
    """All that no variable changes. Stiffness is linear in the two Lame constants."""

    basis: skfem.Basis
    shear_stiffness: Any
    volume_stiffness: Any
    concave_load: np.ndarray
    convex_load: np.ndarray
    clamped: np.ndarray


def margin(E: float, nu: float, CTE: float, p1: float, p2: float) -> float:
    """No heat acts on this blade, so CTE has no effect."""
    return ALLOWED_STRESS - peak_stress(E, nu, p1, p2)


def peak_stress(E: float, nu: float, p1: float, p2: float) -> float:
    """The largest von Mises stress of any element, with p1 on the concave face and p2 opposite."""
    blade = _assemble()
    shear_modulus = E / (2 * (1 + nu))
    lame = 2 * shear_modulus * nu / (1 - 2 * nu)
    stiffness = shear_modulus * blade.shear_stiffness + lame * blade.volume_stiffness
    load = p1 * blade.concave_load + p2 * blade.convex_load
    displacement = skfem.solve(*skfem.condense(stiffness, load, D=blade.clamped))
    strain = sym_grad(blade.basis.interpolate(displacement))
    squared_deviator = ddot(strain, strain) - np.trace(strain) ** 2 / 3
    return float(shear_modulus * np.sqrt(6 * squared_deviator.max()))


@cache
def _assemble() -> _Blade:
    cube = skfem.MeshTet.init_tensor(*(np.linspace(0, 1, cells + 1) for cells in _CELLS))
    chord, depth, span = cube.p
    bulge = chord * (1 - chord)
    across = 0.024 * bulge + (depth - 0.5) * (0.002 + 0.016 * bulge)
    mesh = skfem.MeshTet(np.array([0.06 * chord, across, 0.10 * span]), cube.t)
    element = skfem.ElementVector(skfem.ElementTetP1())
    basis = skfem.Basis(mesh, element, intorder=1)

    def face(on_face: np.ndarray) -> np.ndarray:
        return np.flatnonzero(on_face[mesh.facets].all(axis=0))

    def unit_pressure(on_face: np.ndarray) -> np.ndarray:
        surface = skfem.FacetBasis(mesh, element, facets=face(on_face))
        return skfem.LinearForm(lambda v, w: -dot(w.n, v)).assemble(surface)

    return _Blade(
        basis,
        skfem.BilinearForm(lambda u, v, _: 2 * ddot(sym_grad(u), sym_grad(v))).assemble(basis),
        skfem.BilinearForm(lambda u, v, _: div(u) * div(v)).assemble(basis),
        unit_pressure(depth == 0),
        unit_pressure(depth == 1),
        basis.get_dofs(face(span == 0)).all(),
    )
