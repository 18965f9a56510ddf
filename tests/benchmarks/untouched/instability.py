"""Responses that jump when an equilibrium is lost."""

import numpy as np

from .problem import Kind, gumbel, lognormal, normal, problem, weibull


@problem(
    Kind.JUMP,
    inputs={
        "gap": normal(2.5, 0.08),
        "flexure_thickness": lognormal(2.0, 0.04),
        "voltage": gumbel(2.82, 0.1),
    },
    capacities={},
    expression="1.5 - travel",
    margin=lambda travel: 1.5 - travel,
)
def microplate_pull_in(gap, flexure_thickness, voltage):
    """A silicon plate on four guided flexures, drawn towards an electrode by a voltage surge.

    Lengths are in micrometres and forces in micronewtons. At a third of the gap the flexures can no
    longer balance the attraction, and the plate snaps on to stops 0.2 above the electrode. It fails
    when its travel exceeds 1.5.
    """
    modulus, flexure_width, flexure_length = 0.16e6, 8.0, 180.0
    permittivity, plate_area, stop_height = 8.854e-6, 300.0**2, 0.2
    stiffness = 4 * modulus * flexure_width * (flexure_thickness / flexure_length) ** 3
    pull_in_voltage = np.sqrt(8 * stiffness * gap**3 / (27 * permittivity * plate_area))
    drive = np.abs(voltage) / pull_in_voltage
    stable_travel = 4 / 3 * gap * np.sin(np.arcsin(np.minimum(drive, 1)) / 3) ** 2
    return {"travel": np.where(drive < 1, stable_travel, gap - stop_height)}


@problem(
    Kind.JUMP,
    inputs={
        "tensile_strength": weibull(3.3, 0.14),
        "grain_pressure": gumbel(48, 0.16),
        "shrinkage": lognormal(120, 0.35),
        "hoop_steel": normal(1500, 60),
    },
    capacities={},
    expression="280 - steel_stress",
    margin=lambda steel_stress: 280 - steel_stress,
)
def silo_wall_cracking(tensile_strength, grain_pressure, shrinkage, hoop_steel):
    """The 250 mm concrete wall of a silo of 6 m radius, in ring tension during discharge.

    The strength is in MPa, the pressure in kPa, the shrinkage in microstrain and the steel in mm2
    a metre. When the concrete cracks, the whole ring force passes to the hoops at once. It fails
    when their stress (MPa) exceeds 280, at which the crack lets the rain in.
    """
    radius, concrete_area, steel_modulus, modular_ratio = 6.0, 250e3, 200e3, 6.5
    ring_force = 1e3 * grain_pressure * radius
    transformed_area = concrete_area + modular_ratio * hoop_steel
    shrinkage_stress = 1e-6 * shrinkage * steel_modulus
    concrete_stress = (ring_force + shrinkage_stress * hoop_steel) / transformed_area
    uncracked_stress = modular_ratio * concrete_stress - shrinkage_stress
    cracked = concrete_stress > tensile_strength
    return {"steel_stress": np.where(cracked, ring_force / hoop_steel, uncracked_stress)}
