"""Validate a study and show it as understood. Only --trial calls its model."""

import sys
import time
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from flows.cli.options import add_study_arguments, prepare_study
from flows.terminal.output import print_json, reserve_stdout

if TYPE_CHECKING:
    from reliability.run.state import State
    from reliability.study.limit_state import Fidelity


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the resolved study as JSON")
    parser.add_argument(
        "--trial", action="store_true", help="call the model once, at the median point"
    )


def execute(arguments: Namespace) -> int:
    output = reserve_stdout()
    state = prepare_study(arguments)
    trials = {
        fidelity: _trial(state, fidelity) for fidelity in state.resources.models if arguments.trial
    }
    errors = [trial["error"] for trial in trials.values() if "error" in trial]
    for error in errors:
        print(f"rareflow: error: the trial call failed: {error}", file=sys.stderr)
    if arguments.json:
        print_json(state.resolved_study() | ({"trial": trials} if trials else {}), output)
    else:
        from flows.terminal.checked_study import describe_study

        print(describe_study(state, trials), file=output, flush=True)
    is_bad_input = any("misfit" in trial for trial in trials.values())
    return 2 if is_bad_input else 1 if errors else 0


def _trial(state: "State", fidelity: "Fidelity") -> dict[str, Any]:
    """Call the model with every variable at its median, and give what ``--json`` shows of it."""
    import numpy as np

    from reliability.execution.models import Misfit, ModelError
    from reliability.execution.models.command import CommandModel
    from reliability.inputs.values import as_lists
    from reliability.questions.register import question_of

    model, spec = state.resources.models[fidelity], state.study.limit_states[fidelity]
    query = question_of(state).answered()
    point = query.inputs.medians()
    if query.embedding:
        (point,) = query.locate(np.zeros((1, query.inputs.dimension)))[1]
    trial: dict[str, Any] = {"inputs": as_lists(point)}
    start = time.perf_counter()
    try:
        answer = (
            model.solve(point, "trial") if isinstance(model, CommandModel) else model.call(point, 0)
        )
        trial["values"] = answer.values
    except (ModelError, Misfit) as error:
        answer, trial["error"] = error.answer, str(error)
        if isinstance(error, Misfit):
            trial["misfit"] = True
    trial["seconds"] = time.perf_counter() - start
    outputs = answer.outputs.to_lists()
    # Margins that a function returns as numbers would only be shown twice.
    if outputs and (spec.has_responses or outputs != answer.values):
        trial["outputs"] = outputs
    if spec.command and outputs:
        patterns = (name for name, output in spec.outputs.items() if output.regex is not None)
        trial["matches"] = {
            name: answer.matches.get(
                name, len(found) if isinstance(found := outputs[name], list) else 1
            )
            for name in patterns
        }
    return trial
