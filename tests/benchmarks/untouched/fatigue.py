"""Lives and damage sums that range over decades."""

import numpy as np
from scipy.special import gamma, gammainc, gammaincc

from .numerics import increasing_root
from .problem import Kind, lognormal, normal, problem, uniform, weibull


@problem(
    Kind.FATIGUE,
    inputs={
        "nominal_stress": lognormal(247, 0.08),
        "concentration": lognormal(2.3, 0.07),
        "load_swing": uniform(0.15, 0.4),
        "cyclic_strength": lognormal(1350, 0.06),
        "fatigue_strength": lognormal(1250, 0.09),
        "fatigue_ductility": lognormal(0.5, 0.35),
        "strength_exponent": normal(-0.085, 0.005),
    },
    capacities={"starts": lognormal(3000, 0.25)},
    expression="life - starts",
    margin=lambda life, starts: life - starts,
)
def turbine_blade_groove(
    nominal_stress,
    concentration,
    load_swing,
    cyclic_strength,
    fatigue_strength,
    fatigue_ductility,
    strength_exponent,
):
    """The blade groove of a steam turbine's rotor, by Neuber's rule and the strain-life curve.

    Stresses are in MPa. Each start brings one full cycle and 40 swings of load, a fraction as large
    and with the same peak, whose mean stress counts as in Smith, Watson and Topper's parameter. It
    fails when the life, in starts until a crack forms, is less than the starts demanded.
    """
    modulus, hardening_exponent, ductility_exponent, swings = 200e3, 0.12, -0.62, 40

    def strain_at(stress):
        return stress / modulus + (stress / cyclic_strength) ** (1 / hardening_exponent)

    def notch_stress(elastic_stress):
        def excess_energy(stress):
            return stress * strain_at(stress) - elastic_stress**2 / modulus

        return increasing_root(excess_energy, 0.0, elastic_stress)

    elastic_peak = concentration * nominal_stress
    peak_stress = notch_stress(elastic_peak)

    def cycles_to_crack(elastic_range):
        demand = peak_stress * strain_at(notch_stress(elastic_range / 2))

        def excess_demand(log_reversals):
            strength = fatigue_strength * np.exp(strength_exponent * log_reversals)
            ductility = fatigue_ductility * np.exp(ductility_exponent * log_reversals)
            return demand - strength * (strength / modulus + ductility)

        return np.exp(increasing_root(excess_demand, 0.0, 60.0)) / 2

    damage = 1 / cycles_to_crack(elastic_peak) + swings / cycles_to_crack(load_swing * elastic_peak)
    return {"life": 1 / damage}


@problem(
    Kind.FATIGUE,
    inputs={
        "stress_scale": lognormal(3.4, 0.2),
        "spectrum_shape": normal(0.9, 0.04),
        "misalignment": weibull(2.0, 0.6),
        "damping_ratio": lognormal(0.02, 0.35),
        "log_endurance": normal(12.56, 0.2),
        "protection_life": lognormal(20, 0.35),
        "corrosion_rate": lognormal(0.15, 0.6),
    },
    capacities={"miner_sum": lognormal(1.0, 0.3)},
    expression="miner_sum - damage",
    margin=lambda damage, miner_sum: miner_sum - damage,
)
def monopile_girth_weld(
    stress_scale,
    spectrum_shape,
    misalignment,
    damping_ratio,
    log_endurance,
    protection_life,
    corrosion_rate,
):
    """A girth weld in the 60 mm wall of a wind turbine's monopile, after 25 years of waves.

    Stress ranges (MPa) follow a Weibull spectrum, raised by resonance and by the misalignment (mm).
    While the cathodic protection lasts (years), the S-N curve has slopes 3 and 5. Then it loses its
    knee, and the wall corrodes (mm a year). It fails when the damage reaches Miner's sum.
    """
    wall, service_life, cycles_per_year = 60.0, 25.0, 7e6
    resonance = np.sqrt(0.6 + 0.4 * 0.02 / damping_ratio)
    scale = stress_scale * resonance * (1 + 3 * misalignment / wall) * (wall / 25) ** 0.2
    endurance = 10**log_endurance
    knee = np.cbrt(endurance / 1e7)

    at_knee = (knee / scale) ** spectrum_shape
    third, fifth = 1 + 3 / spectrum_shape, 1 + 5 / spectrum_shape
    above_knee = scale**3 * gamma(third) * gammaincc(third, at_knee)
    below_knee = scale**5 * gamma(fifth) * gammainc(fifth, at_knee) / knee**2
    protected_years = np.minimum(protection_life, service_life)

    exposed_years = service_life - protected_years
    remaining = np.maximum(1 - corrosion_rate * exposed_years / wall, 0.1)
    thinning = (1 + remaining) / (2 * remaining**2)  # the mean over time of (wall / what is left)^3
    corroding = 3 * scale**3 * gamma(third) * thinning
    exposure = protected_years * (above_knee + below_knee) + exposed_years * corroding
    return {"damage": cycles_per_year * exposure / endurance}
