"""The base of the questions that vary one number of the study."""

from dataclasses import replace

import numpy as np

from reliability.arrays import Array
from reliability.core.protocols import Context, Verification
from reliability.inputs.values import Values
from reliability.methods.method import DirectMethod
from reliability.questions.curve.points import Curve, curves_of
from reliability.questions.probability.question import Probability
from reliability.run.planning import initial_design, plan_batch
from reliability.run.query import Query
from reliability.run.result import Conclusion
from reliability.storage.records import Plan
from reliability.study.sweep import Sweep


class CurveQuestion(Probability):
    """Each value of the study's ``sweep`` is a query."""

    @property
    def sweep(self) -> Sweep:
        assert self.state.study.sweep
        return self.state.study.sweep

    @property
    def value(self) -> float:
        """The value of the result's own Pf: as written, unless an iteration chose another."""
        curve = self.state.journal.last(Curve)
        return curve.value if curve else self.sweep.written

    def query(self, value: float, verification: Verification = Verification.FULL) -> Query:
        journal, embedding = self.state.journal, self.sweep.at(value)
        iteration = journal.iteration
        earlier = (curve for curve in curves_of(journal) if curve.iteration < iteration)
        history = (one.progress for curve in earlier for one in curve.points if one.value == value)
        return replace(
            Query.of(self.state.study, verification),
            inputs=embedding.inputs,
            embedding=embedding,
            key=repr(value),
            history=tuple(history),
        )

    def answered(self) -> Query:
        return self.query(self.value)

    def check(self) -> None:
        study, method, sweep = self.state.study, self.state.method, self.sweep
        if sweep.is_constant and not (study.swept_input or sweep.moved):
            named = [
                one.names for one in study.limit_state.components(study.space.all_names).values()
            ]
            named += [set(one.parents) for one in study.space.variables.values()]
            if not any(sweep.name in names for names in named):
                raise study.error(
                    (sweep.key, sweep.path),
                    "nothing reads this constant: neither the model, the formula nor a "
                    "distribution.",
                )
        super().check()
        if isinstance(method, DirectMethod):
            raise study.error(
                (sweep.key,),
                f"{method.label} works on g itself, and has no surrogate to serve several values. "
                "Choose a method with a surrogate, or run each value with --set.",
            )

    def first_plan(self, context: Context) -> Plan:
        return plan_batch(self.state, initial_design(self.state), context, self._locate_design)

    def tested(self, result: Conclusion) -> list[tuple[float | None, float]]:
        is_read = self.state.study.swept_input
        return [(value if is_read else None, pf) for value, pf in self._verified(result).items()]

    def _verified(self, result: Conclusion) -> dict[float, float]:
        """Pf at each value that a converged ``result`` vouches for."""
        return {self.value: result.pf}

    def _locate_design(self, points: Array) -> tuple[Array, list[Values]]:
        """Locate a design of the common space, with each point moved to the nearest value.

        A parameter has no axis there, so its design is that of the middle value.
        """
        sweep, values = self.sweep, np.sort(self.sweep.values)
        chosen = np.full(len(points), values[len(values) // 2])
        if sweep.is_constant:
            wanted = sweep.common.values(points, [sweep.name])[sweep.name]
            chosen = values[np.abs(wanted[:, None] - values).argmin(1)]
            points = np.delete(points, sweep.common.axes[sweep.name], axis=1)
        found = [sweep.at(x).locate(u[None]) for x, u in zip(chosen.tolist(), points, strict=True)]
        places = np.reshape([place for place, _ in found], (-1, sweep.common.dimension))
        return places, [inputs for _, (inputs,) in found]
