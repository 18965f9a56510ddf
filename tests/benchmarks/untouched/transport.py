"""Heat and salt on their way through concrete."""

import numpy as np

from .numerics import solve_chain
from .problem import Kind, gumbel, lognormal, normal, problem, uniform, weibull


@problem(
    Kind.TRANSIENT,
    inputs={
        "cover": lognormal(52, 0.12),
        "diffusivity": lognormal(130, 0.3),
        "ageing": uniform(0.35, 0.55),
        "surface_chloride": lognormal(2.6, 0.35),
        "coating_life": weibull(12, 0.45),
        "temperature": normal(12, 1.5),
        "initial_chloride": uniform(0.02, 0.12),
    },
    capacities={"threshold": lognormal(0.7, 0.25)},
    expression="threshold - max(chloride)",
    margin=lambda chloride, threshold: threshold - chloride.max(axis=1),
)
def jetty_chloride_ingress(
    cover, diffusivity, ageing, surface_chloride, coating_life, temperature, initial_chloride
):
    """Chloride that diffuses into a jetty's beam for 60 years, through a coating that wears away.

    Units are mm, years, degrees Celsius and per cent of the cement's weight. The diffusivity, given
    at 28 days, falls as the concrete ages. Ten implicit finite volumes give the content at the bars
    each year, and these start to corrode when it passes the threshold.
    """
    cells, cell_at_bars = 10, 5
    cell = cover / (cell_at_bars + 0.5)
    warmth = np.exp(4800 * (1 / 293 - 1 / (273 + temperature)))
    content = np.tile(initial_chloride, (cells, 1))
    history = []
    for age in np.arange(60) + 0.5:
        link = warmth * diffusivity * (28 / 365 / age) ** ageing / cell
        coating_resistance = 8 * np.exp(-((age / coating_life) ** 2))
        surface_link = 1 / (coating_resistance + 0.5 / link)
        source = cell * content
        source[0] += surface_link * surface_chloride
        storage = [cell + surface_link] + [cell] * (cells - 1)
        content = solve_chain([link] * (cells - 1), storage, source)
        history.append(content[cell_at_bars])
    return {"chloride": np.array(history).T}


@problem(
    Kind.TRANSIENT,
    inputs={
        "adiabatic_rise": normal(29, 2.2),
        "half_heat_age": lognormal(26, 0.18),
        "placing_temperature": normal(18, 2.5),
        "air_temperature": normal(11, 3.5),
        "daily_swing": weibull(4, 0.45),
        "wind_speed": gumbel(4, 0.4),
        "striking_time": uniform(72, 132),
    },
    capacities={"cracking_difference": lognormal(42, 0.1)},
    expression="cracking_difference - max(difference)",
    margin=lambda difference, cracking_difference: cracking_difference - difference.max(axis=1),
)
def lock_wall_hydration(
    adiabatic_rise,
    half_heat_age,
    placing_temperature,
    air_temperature,
    daily_swing,
    wind_speed,
    striking_time,
):
    """A lock wall, 1.5 m thick, that heats as it hardens and cools when its formwork is struck.

    Temperatures are in degrees Celsius, times in hours and the wind in m/s. Warm concrete hydrates
    faster. Six implicit finite volumes over half the wall give the difference (K) between core and
    face every two hours for a week. The face cracks when it exceeds what the concrete tolerates.
    """
    cells, cell, time_step = 6, 0.125, 2.0
    conductivity, formwork_resistance = 2.2, 0.35  # W/(m K) and m2 K/W
    storage = 2.4e6 * cell / (3600 * time_step)
    half_cell_resistance = cell / 2 / conductivity
    film_resistance = 1 / (6 + 3.8 * np.abs(wind_speed))

    temperature = np.tile(placing_temperature, (cells, 1))
    maturity = hydration = 0.0
    history = []
    for hours in time_step * np.arange(1, 85):
        maturity = maturity + time_step * np.exp(4000 * (1 / 293 - 1 / (273 + temperature)))
        previous, hydration = hydration, maturity**2 / (maturity**2 + half_heat_age**2)
        source = storage * (temperature + adiabatic_rise * (hydration - previous))

        air = air_temperature + daily_swing * np.sin(2 * np.pi * hours / 24)
        struck = np.clip((hours - striking_time) / time_step, 0, 1)
        bare = film_resistance + half_cell_resistance
        surface_link = struck / bare + (1 - struck) / (bare + formwork_resistance)
        source[0] += surface_link * air
        grounding = [storage + surface_link] + [storage] * (cells - 1)
        temperature = solve_chain([conductivity / cell] * (cells - 1), grounding, source)
        face = temperature[0] - surface_link * (temperature[0] - air) * half_cell_resistance
        history.append(temperature[-1] - face)
    return {"difference": np.array(history).T}
