"""Time histories and resonances."""

import numpy as np

from .problem import Kind, lognormal, normal, problem, uniform, weibull

GRAVITY = 9.81


@problem(
    Kind.TIME_HISTORY,
    inputs={
        "peak_velocity": lognormal(0.35, 0.35),
        "pulse_period": lognormal(1.8, 0.3),
        "pulse_cycles": uniform(1.3, 2.8),
        "pulse_phase": uniform(0, np.pi),
        "building_mass": normal(1500, 90),
        "building_period": lognormal(0.65, 0.06),
        "rubber_stiffness": lognormal(10e3, 0.12),
        "lead_strength": lognormal(1100, 0.15),
        "damping_ratio": lognormal(0.03, 0.25),
    },
    capacities={"moat": normal(600, 30)},
    expression="moat - max(abs(displacement))",
    margin=lambda displacement, moat: moat - np.abs(displacement).max(axis=1),
)
def isolated_hospital_pulse(
    peak_velocity,
    pulse_period,
    pulse_cycles,
    pulse_phase,
    building_mass,
    building_period,
    rubber_stiffness,
    lead_strength,
    damping_ratio,
):
    """A building on a 500 t slab with lead-rubber bearings, in a near-fault velocity pulse.

    Units are t, kN, m and s. The lead is elastic-plastic, and the rubber stiffens at large strain.
    It fails when the bearings' displacement (mm), given at 180 times over 9 s, closes the moat.
    """
    slab_mass, lead_yield_displacement, time_step = 500.0, 0.015, 0.025
    frequency = 2 * np.pi / building_period
    storey_stiffness = building_mass * frequency**2
    storey_damping = 2 * damping_ratio * building_mass * frequency
    lead_stiffness = lead_strength / lead_yield_displacement

    displacement = drift = lead_force = slab_velocity = roof_velocity = np.zeros_like(frequency)
    history = []
    for step in range(360):
        angle = 2 * np.pi * (step + 0.5) * time_step / pulse_period
        envelope = (1 - np.cos(np.minimum(angle / pulse_cycles, 2 * np.pi))) / 2
        carrier = np.cos(angle - np.pi * pulse_cycles + pulse_phase)
        increment = time_step * (slab_velocity - peak_velocity * envelope * carrier)
        displacement = displacement + increment
        drift = drift + time_step * (roof_velocity - slab_velocity)

        lead_force = np.clip(lead_force + lead_stiffness * increment, -lead_strength, lead_strength)
        stiffened = displacement - np.clip(displacement, -0.35, 0.35)
        bearing_force = lead_force + rubber_stiffness * (displacement + 1.5 * stiffened)
        shear = storey_stiffness * drift + storey_damping * (roof_velocity - slab_velocity)
        slab_velocity = slab_velocity + time_step * (shear - bearing_force) / slab_mass
        roof_velocity = roof_velocity - time_step * shear / building_mass
        history.append(displacement)
    return {"displacement": 1e3 * np.array(history[1::2]).T}


@problem(
    Kind.TIME_HISTORY,
    inputs={
        "sink_rate": weibull(1.3, 0.42),
        "aircraft_mass": normal(9, 0.6),
        "lift_ratio": normal(0.92, 0.06),
        "gas_preload": lognormal(28, 0.1),
        "polytropic_index": uniform(1.1, 1.4),
        "orifice_damping": lognormal(22, 0.2),
        "tyre_stiffness": lognormal(1500, 0.1),
        "bump_height": weibull(0.02, 0.7),
        "bump_time": uniform(0.05, 0.4),
    },
    capacities={"strength": lognormal(330, 0.07)},
    expression="strength - max(ground_force)",
    margin=lambda ground_force, strength: strength - ground_force.max(axis=1),
)
def landing_gear_touchdown(
    sink_rate,
    aircraft_mass,
    lift_ratio,
    gas_preload,
    polytropic_index,
    orifice_damping,
    tyre_stiffness,
    bump_height,
    bump_time,
):
    """An oleo-pneumatic main gear that touches down and rolls over a bump in the runway.

    Units are t, kN, m and s. The strut has a gas spring, quadratic damping and a stop at each end,
    and the tyre can leave the ground. The axle fails when the ground force (kN), given at 150 times
    over 0.6 s, exceeds its strength.
    """
    wheel_mass, gas_length, full_stroke, stop_stiffness = 0.16, 0.42, 0.36, 20e3
    time_step, bump_duration = 0.002, 0.05
    mobility = 1 / aircraft_mass + 1 / wheel_mass
    net_gravity = GRAVITY * (1 - lift_ratio)

    wheel_drop, stroke = np.zeros_like(sink_rate), -gas_preload / stop_stiffness
    body_velocity = wheel_velocity = sink_rate
    history = []
    for step in range(1, 301):
        wheel_drop = wheel_drop + time_step * wheel_velocity
        stroke = stroke + time_step * (body_velocity - wheel_velocity)
        on_bump = np.minimum(np.abs(step * time_step - bump_time) / bump_duration, 1)
        squash = np.maximum(wheel_drop + bump_height * (1 - on_bump**2) ** 2, 0)
        ground_force = tyre_stiffness * squash * (1 + 2 * squash)

        travel = np.clip(stroke, 0, full_stroke)
        spring_force = gas_preload / (1 - travel / gas_length) ** polytropic_index
        spring_force = spring_force + stop_stiffness * (stroke - travel)
        body_velocity = body_velocity + time_step * (net_gravity - spring_force / aircraft_mass)
        wheel_acceleration = GRAVITY + (spring_force - ground_force) / wheel_mass
        wheel_velocity = wheel_velocity + time_step * wheel_acceleration

        # The orifice is stiff, so its force is that of the stroke rate at the end of the step.
        free_rate = body_velocity - wheel_velocity
        resistance = 4 * time_step * mobility * orifice_damping * np.abs(free_rate)
        impulse = free_rate * (1 - 2 / (1 + np.sqrt(1 + resistance))) / mobility
        body_velocity = body_velocity - impulse / aircraft_mass
        wheel_velocity = wheel_velocity + impulse / wheel_mass
        history.append(ground_force)
    return {"ground_force": np.array(history[1::2]).T}


@problem(
    Kind.RESONANCE,
    inputs={
        "deck_frequency": lognormal(1.95, 0.05),
        "deck_damping": lognormal(0.006, 0.35),
        "damper_frequency": lognormal(1.89, 0.035),
        "damper_damping": lognormal(0.09, 0.2),
        "footfall_force": lognormal(1.1, 0.18),
    },
    capacities={"comfort_limit": lognormal(1.0, 0.12)},
    expression="comfort_limit - max(acceleration)",
    margin=lambda acceleration, comfort_limit: comfort_limit - acceleration.max(axis=1),
)
def footbridge_tuned_damper(
    deck_frequency, deck_damping, damper_frequency, damper_damping, footfall_force
):
    """A footbridge of 32 t modal mass with a 0.9 t tuned mass damper, under a walking group.

    Frequencies are in Hz and the force in kN. The damper splits the resonance in two, and either
    peak grows as it goes out of tune. It fails when the steady acceleration (m/s2) at one of 37
    pacing rates from 1.5 to 2.4 Hz exceeds the limit of comfort.
    """
    deck_mass, damper_mass = 32.0, 0.9
    pace = np.linspace(1.5, 2.4, 37)[:, None]
    force = footfall_force * (pace / 2) * np.exp(-(((pace - 1.95) / 0.55) ** 2))
    coupling = damper_frequency**2 + 2j * damper_damping * damper_frequency * pace
    deck_ratio = deck_frequency / pace
    apparent_mass = deck_mass * (1 - deck_ratio**2 - 2j * deck_damping * deck_ratio)
    apparent_mass = apparent_mass + damper_mass * coupling / (coupling - pace**2)
    return {"acceleration": (force / np.abs(apparent_mass)).T}


@problem(
    Kind.RESONANCE,
    inputs={
        "rigidity": lognormal(30e6, 0.09),
        "deck_mass": normal(18, 1.0),
        "bearing_stiffness": lognormal(7e6, 0.35),
        "damping_ratio": lognormal(0.015, 0.3),
        "axle_load": normal(165, 12),
    },
    capacities={"ballast_limit": lognormal(6.0, 0.12)},
    expression="ballast_limit - max(acceleration)",
    margin=lambda acceleration, ballast_limit: ballast_limit - acceleration.max(axis=1),
)
def railway_span_resonance(rigidity, deck_mass, bearing_stiffness, damping_ratio, axle_load):
    """A simply supported 16 m railway span under an articulated train of twelve bogies.

    Units are t, kN, m and s. Each axle leaves a free vibration of the first mode, and those of the
    bogies, 26 m apart, add up in resonance. The ballast loosens when the acceleration (m/s2) at one
    of 36 speeds from 160 to 300 km/h exceeds its limit.
    """
    span, coach_length, wheelbase, bogies = 16.0, 26.0, 2.5, 12
    speed = np.linspace(160, 300, 36)[:, None] / 3.6
    support_ratio = rigidity * np.pi**3 / (bearing_stiffness * span**3)
    frequency = (np.pi / span) ** 2 * np.sqrt(rigidity / deck_mass)
    frequency = frequency / np.sqrt(1 + 4 * support_ratio / np.pi)
    exponent_per_metre = (1j - damping_ratio) * frequency / speed

    speed_ratio = np.pi * speed / (frequency * span)
    one_axle = speed_ratio / (1 - speed_ratio**2) * (1 + np.exp(exponent_per_metre * span))
    one_bogie = np.abs(one_axle * (1 + np.exp(exponent_per_metre * wheelbase)))
    between_bogies = np.exp(exponent_per_metre * coach_length)
    vibration, build_up = 0, 0
    for _ in range(bogies):
        vibration = vibration * between_bogies + 1
        build_up = np.maximum(build_up, np.abs(vibration))
    return {"acceleration": (2 * axle_load / (deck_mass * span) * one_bogie * build_up).T}
