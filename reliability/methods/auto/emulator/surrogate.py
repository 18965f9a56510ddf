"""The surrogate of ``auto``: of the model's responses if it has any, and else of its margins."""

from dataclasses import replace

import numpy as np

from reliability.core.protocols import (
    FUSION,
    JOINT_POSTERIOR,
    Context,
    Data,
    Formula,
    JointPredictor,
    Part,
)
from reliability.expressions.expression import Expression
from reliability.inputs import InputModel
from reliability.methods.auto.constants import MOST_COMPONENTS, MOST_PRIOR
from reliability.methods.auto.emulator.margins import SystemPosterior, fit_margins
from reliability.methods.auto.emulator.pieces.posterior import PiecewisePosterior
from reliability.methods.auto.emulator.responses.fitting import fit_responses
from reliability.methods.auto.emulator.responses.posterior import restore_posterior
from reliability.methods.auto.emulator.system import Arrays
from reliability.methods.auto.emulator.version_1 import upgrade
from reliability.study import System


class LayeredProcess(Part):
    """Warped Gaussian processes, as simple as the data allow, and as unsure as their errors ask.

    With ``per_component: false`` one process learns the system's g, as if that were all there is.
    """

    offers = (JOINT_POSTERIOR, FUSION)
    most_prior = MOST_PRIOR

    per_component: bool = True

    @property
    def learns_responses(self) -> bool:
        return self.per_component

    def fit(self, context: Context) -> JointPredictor:
        names = context.data.component_names if self.per_component else ("g",)
        if self.per_component and context.formula is None and len(names) > MOST_COMPONENTS:
            context = _components_as_responses(context)
        if context.formula and not _is_one_margin(context.formula, context):
            return fit_responses(context.formula, context)
        return self.restore(fit_margins(names, context), context.inputs, context.system)

    def restore(self, arrays: Arrays, inputs: InputModel, system: System) -> JointPredictor:
        if "responses" in arrays:
            return restore_posterior(arrays, inputs, system)
        if "pieces" in arrays:
            return PiecewisePosterior(arrays, inputs)
        if "thetas" in arrays:
            arrays = upgrade(arrays, inputs)
        return SystemPosterior(arrays, inputs, system if self.per_component else System())


def _is_one_margin(formula: Formula, context: Context) -> bool:
    """Whether the model returns g itself. Nothing is then computed, and g may need a classifier."""
    (margin, *others), first = formula.components.values(), context.data.outputs[0]
    if others or len(margin.steps) > 1 or len(first) > 1:
        return False
    is_number = np.ndim(next(iter(first.values()))) == 0
    return is_number and formula.model_inputs == context.inputs.names


def _components_as_responses(context: Context) -> Context:
    """Present the components as a model's responses, so that many of them can share a kernel."""

    def with_outputs(data: Data) -> Data:
        names = data.component_names
        outputs = tuple(dict(zip(names, row, strict=True)) for row in data.components.tolist())
        return replace(data, outputs=outputs, low=data.low and with_outputs(data.low))

    margins = {name: Expression((name,)) for name in context.data.component_names}
    formula = Formula(margins, context.inputs.names)
    return replace(context, data=with_outputs(context.data), formula=formula)
