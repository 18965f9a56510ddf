"""Inputs that a method can make nothing of, refused before any call."""

from reliability.methods.method import DirectMethod, Method
from reliability.study import Study


def check_suitable(study: Study, method: Method) -> None:
    inputs, read = study.inputs, study.model_inputs("high")
    jumping = [name for name, variable in inputs.variables.items() if variable.jumps]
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
