"""Inputs that a method can make nothing of, refused before any call, or may overlook."""

from collections.abc import Iterator

from reliability.inputs.joint import correlated
from reliability.inputs.marginals.jumps import hidden_level
from reliability.methods.designs.levels import level_probabilities, levels_of
from reliability.methods.direct.monte_carlo import CrudeMonteCarlo
from reliability.methods.direct.subset import SubsetSimulation
from reliability.methods.method import DirectMethod, Method
from reliability.study import Study

# A level that is expected so often is absent from one sample in twenty.
_FEWEST_EXPECTED = 3
# Of Pf: a rarer level would not matter even if it always failed.
_NOTABLE_SHARE = 0.1
# More values are a count, whose tail the chains can follow.
_MOST_LEVELS = 12


def check_suitable(study: Study, method: Method) -> None:
    inputs, read = study.space, study.model_inputs("high")
    jumping = [name for name, variable in inputs.variables.items() if variable.jumps]
    if not (isinstance(method, DirectMethod) and isinstance(method.algorithm, CrudeMonteCarlo)):
        _check_levels(study, method)
    if isinstance(method, DirectMethod):
        if jumping and method.algorithm.follows_slopes:
            raise study.error(
                ("method",),
                f"{method.label} follows the slope of g, and {jumping[0]} is discrete or "
                "occasional: it would stay at one value, and Pf would leave the others out. Choose "
                "auto or subset.",
            )
    elif inputs.is_discrete(read) and read != inputs.names and not method.learns_responses:
        raise study.error(
            ("method",),
            f"the model reads only discrete variables ({', '.join(read)}), so it has a few calls "
            f"to give, and {method.label} would learn g of all the variables from those. Choose "
            "auto, which learns the responses.",
        )


def _check_levels(study: Study, method: Method) -> None:
    """Refuse a rare middle level of a correlated variable, which cannot be moved into a tail."""
    paired = correlated(study.stated.pairs)
    for name, variable in study.stated.variables.items():
        level = hidden_level(variable.jumps) if name in paired and variable.jumps else None
        if level is not None:
            raise study.error(
                ("correlation",),
                f"{name} = {level:g} is a rare value between common ones, and with {name} "
                f"correlated, {method.label} could leave it out of Pf. Let a parameter of the "
                f"other variable depend on {name} instead, or choose mcs.",
            )


def overlooked_levels(study: Study, method: Method, pf: float) -> Iterator[str]:
    """Warnings on levels that the first sample of a subset simulation may well lack."""
    if not (isinstance(method, DirectMethod) and isinstance(method.algorithm, SubsetSimulation)):
        return
    samples = method.algorithm.samples
    for name in study.space.names:
        levels = levels_of(study.space, [name]).values()
        chances = [
            p for ends in levels if len(ends) <= _MOST_LEVELS + 1 for p in level_probabilities(ends)
        ]
        rare = [p for p in chances if p * samples < _FEWEST_EXPECTED]
        if rare and sum(rare) > _NOTABLE_SHARE * pf:
            yield (
                f"{name} has a level of probability {max(rare):.1g}, which the first {samples:,} "
                "samples may have missed, and no slope leads to it. If g fails there, Pf is too "
                "low. Raise the option 'samples', or choose auto, which tries such levels."
            )
