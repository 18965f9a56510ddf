"""Drive the loop in batches: each is evaluated in full before the next is chosen."""

from collections.abc import Sequence

from reliability.methods.method import DirectMethod
from reliability.questions.register import question_of
from reliability.run.direct import sample
from reliability.run.loop import Loop
from reliability.run.observer import Observer, finish
from reliability.run.question import Closing
from reliability.run.result import Conclusion
from reliability.run.state import State
from reliability.run.steps import Steps


def run_loop(
    state: State, steps: Steps, observers: Sequence[Observer] = (), audit: Closing | None = None
) -> Conclusion:
    """Run from wherever the journal stands to the end; or only make an ``audit`` of that end."""
    question = question_of(state)
    try:
        if isinstance(state.method, DirectMethod):
            return finish(
                state, sample(question, state.method.algorithm, steps, observers), observers
            )
        loop = Loop(question, steps, observers, audit)
        while requests := loop.propose(state.study.batch_size, state.ledger.running):
            steps.evaluate(state, requests, loop.observe)
    finally:
        state.resources.close()
    assert loop.result
    return loop.result
