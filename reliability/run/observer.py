"""Those who hear of a run as it goes."""

from collections.abc import Sequence

from reliability.core.progress import Progress
from reliability.run.result import Conclusion
from reliability.run.state import State
from reliability.storage.records import Evaluation


class Observer:
    """Hears of each event after it is in the run's journal and folder."""

    def evaluated(self, state: State, evaluation: Evaluation) -> None:
        """A call has ended. This may come from a worker thread."""

    def iterated(self, state: State, progress: Progress) -> None:
        """An iteration has its estimate; its batch, if it has one, is planned."""

    def finished(self, state: State, result: Conclusion) -> None:
        """The run has ended."""


def finish(state: State, result: Conclusion, observers: Sequence[Observer]) -> Conclusion:
    """End the run's workers, store its result, and tell the observers."""
    state.resources.close()
    if state.folder:
        state.folder.write("result", result.to_dict())
    for observer in observers:
        observer.finished(state, result)
    return result
