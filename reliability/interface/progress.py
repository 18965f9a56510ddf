"""The progress of a run, in a terminal, a log or a notebook."""

import sys
from typing import Any, Self

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from reliability.core.progress import Progress
from reliability.questions.audit.records import audit_is_open
from reliability.run.observer import Observer
from reliability.run.state import State
from reliability.storage.records import Evaluation


class ProgressDisplay(Observer):
    """A line an iteration and, in a terminal or a notebook, a live line that counts the calls.

    It writes to standard error; in a notebook, which shows that as an error, to standard output.
    """

    def __init__(self, state: State, starting: str = "Starting") -> None:
        self._title = f"{state.study.name}: {state.method.label}, seed {state.study.seed}"
        self._in_notebook = Console().is_jupyter
        self._console = Console(
            stderr=not self._in_notebook,
            force_jupyter=False,
            force_terminal=False if self._in_notebook else None,
            markup=False,
            emoji=False,
            highlight=False,
        )
        self._starting, self._spinner = starting, Spinner("dots", Text(starting))
        self._live = Live(
            self._spinner,
            console=self._console,
            transient=True,
            refresh_per_second=4,
            # What a model prints to a file or a pipe must still arrive there.
            redirect_stdout=bool(sys.stdout and sys.stdout.isatty()),
        )
        self._notebook_line: Any = None

    def __enter__(self) -> Self:
        if self._in_notebook:
            from IPython.display import display

            line = {"text/plain": self._starting}
            self._notebook_line = display(line, raw=True, display_id=True)
        self._console.print(self._title, style="bold", soft_wrap=True)
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._live.stop()
        self._show("")

    def evaluated(self, state: State, evaluation: Evaluation) -> None:
        self._show_activity(state)

    def iterated(self, state: State, progress: Progress) -> None:
        lower, upper = progress.interval
        interval = "" if (lower, upper) == (0, 1) else f"[{lower:.2e}, {upper:.2e}]  "
        calls = f"calls {progress.calls:>3}"
        if "low" in state.fidelities:
            calls += (
                f" + {len(state.ledger.evaluations('low')):>3} low  cost {state.ledger.cost:>5.4g}"
            )
        self._console.print(
            f"iteration {progress.iteration:>3}  {calls}  Pf {progress.pf:.3e}  "
            f"{interval}stop {progress.measure:.3g}",
            style="green" if progress.met else None,
            soft_wrap=True,
        )
        self._show_activity(state)

    def _show_activity(self, state: State) -> None:
        pending = len(state.ledger.pending)
        activity = f"Evaluating, {pending} to go" if pending else "Working"
        calls = f"{state.ledger.spent} of at most {state.method.max_calls} calls made"
        if "low" in state.fidelities:
            calls += f", and {len(state.ledger.evaluations('low'))} of low fidelity"
        if audit_is_open(state.journal):
            activity = f"Auditing, {pending} to go"
        self._show(f"{activity} ({calls})")

    def _show(self, activity: str) -> None:
        self._spinner.update(text=Text(activity))
        if self._notebook_line:
            self._notebook_line.update({"text/plain": activity}, raw=True)
