"""The progress of a run, on standard error."""

from typing import Self

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from reliability.core.progress import Progress
from reliability.run.loop import Observer
from reliability.run.state import State
from reliability.storage.journal import Evaluation


class ProgressDisplay(Observer):
    """A line an iteration and, on a terminal, a live line below that counts the calls."""

    def __init__(self, state: State, *, tracked: bool) -> None:
        self._title = f"{state.study.name}: {state.method.label}, seed {state.study.seed}"
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        starting = "Starting Prefect and MLflow (--plain skips them)" if tracked else "Starting"
        self._spinner = Spinner("dots", Text(starting))
        self._live = Live(
            self._spinner, console=self._console, transient=True, refresh_per_second=4
        )

    def __enter__(self) -> Self:
        self._console.print(self._title, style="bold", soft_wrap=True)
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._live.stop()

    def evaluated(self, state: State, evaluation: Evaluation) -> None:
        self._show_activity(state)

    def iterated(self, state: State, progress: Progress) -> None:
        lower, upper = progress.interval
        interval = "" if (lower, upper) == (0, 1) else f"[{lower:.2e}, {upper:.2e}]  "
        calls = f"calls {progress.calls:>3}"
        if "low" in state.fidelities:
            calls += f" + {len(state.evaluations('low')):>3} low  cost {state.cost:>5.4g}"
        self._console.print(
            f"iteration {progress.iteration:>3}  {calls}  Pf {progress.pf:.3e}  "
            f"{interval}stop {progress.measure:.3g}",
            style="green" if progress.met else None,
            soft_wrap=True,
        )
        self._show_activity(state)

    def _show_activity(self, state: State) -> None:
        pending = len(state.journal.pending)
        activity = f"Evaluating, {pending} to go" if pending else "Working"
        calls = f"{state.calls} of at most {state.method.max_calls} calls made"
        if "low" in state.fidelities:
            calls += f", and {len(state.evaluations('low'))} of low fidelity"
        if state.journal.audit_is_open:
            activity = f"Auditing, {pending} to go"
        self._spinner.update(text=Text(f"{activity} ({calls})"))
