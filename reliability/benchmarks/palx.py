"""The examples of the PALX paper. Its first, the rare four branches, is also SBALQ's."""

from reliability.benchmarks.problem import Problem, lognormal, normal, vectorized

_FLOOR_LOADS = {"F6": 54e3, "F8": 54e3, "F5": 42e3, "F7": 42e3}
_FLOOR_LOADS |= {"F11": 30e3, "F12": 30e3, "F19": 18e3, "F20": 18e3}

PROBLEMS = [
    Problem(
        name="hydrogen_tank",
        summary="Honeycomb wall of a liquid hydrogen tank: a series system of three modes",
        source="PALX example 2, from Bichon et al. 2011",
        reference_pf=2.1889e-5,
        reference_method="importance sampling, CoV 0.11%",
        variables={
            "t_plate": normal(0.07, 0.007),
            "t_h": normal(0.1, 0.01),
            "Nx": lognormal(13, 0.10),
            "Ny": lognormal(3051, 0.10),
            "Nxy": lognormal(404, 0.10),
        },
        limit_state={
            "expression": {
                "von_mises": "84000 * t_plate / sqrt(Nx**2 + Ny**2 - Nx * Ny + 3 * Nxy**2) - 1",
                "isotropic": "84000 * t_plate / abs(Ny) - 1",
                # A response surface in three scaled variables.
                "buckling": (
                    "0.847 + {a} * (0.96 + 0.077 * {a} + 0.378 * {b} - 0.106 * {c})"
                    " + {b} * (0.986 + 0.11 * {b} - 0.11 * {c}) + {c} * (0.007 * {c} - 0.216)"
                ).format(
                    a="(4 * (t_plate - 0.075))",
                    b="(20 * (t_h - 0.1))",
                    c="(-6000 * (1 / Nxy + 0.003))",
                ),
            }
        },
    ),
    Problem(
        name="rc_frame",
        summary="Roof drift of a yielding four-storey concrete frame (N, mm)",
        source="after PALX example 3",
        reference_pf=7.7191e-5,
        reference_method="importance sampling, CoV 1.1%",
        variables={
            "fc": lognormal(26.8, 0.10),  # concrete: peak stress
            "ec": lognormal(1e-4, 0.05),  # and its strain
            "fu": lognormal(10.0, 0.10),  # crushing stress
            "eu": lognormal(0.0035, 0.05),  # and its strain
            "fy": lognormal(355.0, 0.10),  # steel: yield stress
            "Es": lognormal(2e5, 0.10),  # modulus
            "b": lognormal(0.001, 0.05),  # hardening ratio
            **{name: lognormal(mean, 0.20) for name, mean in _FLOOR_LOADS.items()},
        },
        limit_state=vectorized("concrete_frame:margin"),
        stand_in=True,
    ),
    Problem(
        name="wind_tower",
        summary="Prestressed concrete wind tower: a series system of three modes (N, m)",
        source="after PALX section 5",
        reference_pf=2.0429e-4,
        reference_method="importance sampling, CoV 0.23%",
        variables={
            "F": normal(7.75e5, 7.75e4),  # thrust at the hub
            "M": normal(1.2e4, 1.2e3),  # moment at the hub
            "m": normal(2.5e5, 5e3),  # mass of the turbine
            "E_steel": lognormal(2e11, 0.03),
            "E_C65": normal(3.65e10, 2.19e9),
            "E_C70": normal(3.7e10, 2.22e9),
            "E_rebar": normal(2e11, 6.6e9),
            "E_strand": normal(1.95e11, 5.85e9),
            "s0": normal(1.28e9, 1.92e7),  # prestress
            "ds": normal(15.2, 0.608),  # diameter of a strand, mm
        },
        limit_state=vectorized("wind_tower:margins"),
        stand_in=True,
    ),
]
