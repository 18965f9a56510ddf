"""A method on g itself, which needs no surrogate and so runs beside the loop."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from reliability.core.progress import Progress
from reliability.core.status import Status
from reliability.execution.models import ModelError
from reliability.methods.direct.algorithm import Algorithm, Sampler
from reliability.run.conclusion import conclude
from reliability.run.observer import Observer
from reliability.run.question import Question
from reliability.run.result import Conclusion
from reliability.run.steps import Steps


def sample(
    question: Question, algorithm: Algorithm, steps: Steps, observers: Sequence[Observer]
) -> Conclusion:
    """Run the algorithm from its start. Blocks that it finished earlier are found stored."""
    state = question.state
    sampler = Sampler(
        partial(steps.evaluate_block, state),
        state.study.stated.dimension,
        state.context().random("direct"),
        state.method.max_calls,
    )
    with suppress(ModelError):
        for iteration, report in enumerate(algorithm.reports(sampler), start=1):
            progress = Progress(
                iteration=iteration,
                calls=sampler.calls,
                pf=report.pf,
                interval=report.interval,
                measure=report.measure,
                met=report.status == Status.CONVERGED,
                metrics=report.metrics,
            )
            state.journal.append(progress)
            for observer in observers:
                observer.iterated(state, progress)
            if report.status:
                return conclude(question, report.status, report.warnings)
    return conclude(question, Status.MODEL_FAILED)
