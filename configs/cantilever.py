"""The model of cantilever.yaml: a rectangular section under a load at the tip."""


def margins(load, strength, modulus, length, width, depth):
    """The unused share of each limit. The arguments are the study's variables, in its units."""
    force = 1e3 * load
    stress = 6 * force * length / (width * depth**2)
    deflection = 4 * force * length**3 / (1e3 * modulus * width * depth**3)
    return {"yielding": 1 - stress / strength, "sagging": 1 - deflection / (length / 60)}
