"""A study as it was understood, for a person."""

from typing import Any

from flows.terminal.output import command_line, format_table
from reliability.benchmarks import stand_in_warnings
from reliability.methods.method import DirectMethod, Method
from reliability.questions.register import question_of
from reliability.report.wording import explain_inputs
from reliability.run.result import reliability_index
from reliability.run.state import State
from reliability.study import Study
from reliability.study.limit_state import Fidelity
from reliability.tables.units import with_unit


def describe_study(state: State, trials: dict[Fidelity, dict[str, Any]]) -> str:
    """Tables of the variables, of the settings and warnings, and of each trial call."""
    study, mapping = state.study, state.resolved_study()
    variables = study.stated.describe()
    settings = [
        *((key.title(), mapping[key]) for key in ("description", "author") if key in mapping),
        *explain_inputs(study.stated),
        *_limit_state_rows("Limit state", mapping["limit_state"]),
        *_low_fidelity_rows(state),
        *_method_rows(state.method, study.batch_size),
        *_goal_rows(study),
        *(row for shown in question_of(state).presentations() for row in shown.check_rows()),
        ("Workers", str(study.workers)),
        ("Seed", str(study.seed)),
        *_percentage_warnings(variables),
        *_sign_warnings(variables),
        *(("Warning", caveat) for caveat in study.stated.caveats),
        *(("Warning", warning) for warning in stand_in_warnings(study.limit_state.to_mapping())),
    ]
    sections = (
        f"{study.name} is valid." + ("" if trials else " Its model was not called."),
        format_table(_variable_rows(variables)),
        format_table(settings),
        *(
            format_table(_trial_rows(fidelity, trial, study.units))
            for fidelity, trial in trials.items()
        ),
    )
    return "\n\n".join(sections)


def _trial_rows(
    fidelity: Fidelity, trial: dict[str, Any], units: dict[str, str]
) -> list[tuple[str, str]]:
    title = "Trial call" if fidelity == "high" else "Low-fidelity trial"
    outcome = "failed after" if "error" in trial else "took"
    rows = [(title, f"at the median point, {outcome} {trial['seconds']:.3g} s")]
    for key, label in (("inputs", "Input"), ("outputs", "Output"), ("values", "Margin")):
        matches = trial.get("matches", {}) if key == "outputs" else {}
        for name, value in trial.get(key, {}).items():
            shown = with_unit(name, None if key == "values" else units.get(name))
            rows.append((label, f"{shown} = {_brief(value, matches.get(name))}"))
    return rows


def _brief(value: float | list[float], matches: int | None) -> str:
    if not isinstance(value, list):
        found = "1 match" if matches == 1 else f"the last of {matches} matches"
        return f"{value:.10g}" + (f" ({found})" if matches else "")
    shown = [f"{element:.6g}" for element in (value if len(value) <= 5 else value[:3] + value[-1:])]
    if len(shown) < len(value):
        shown.insert(-1, "...")
    return (
        f"[{', '.join(shown)}] ({len(value)} {'matches' if matches else 'elements'}, "
        f"least {min(value):.6g}, greatest {max(value):.6g})"
    )


def _method_rows(method: Method, batch_size: int) -> list[tuple[str, str]]:
    if isinstance(method, DirectMethod):
        choices, groups = [f"{key} {value}" for key, value in method.settings.items()], "blocks"
    else:
        choices = [part["name"] for part in method.settings.values()]
        groups = f"batches of {batch_size}"
    return [
        ("Method", f"{method.label} ({', '.join(choices)})"),
        ("Calls", f"at most {method.max_calls}, in {groups}"),
    ]


def _low_fidelity_rows(state: State) -> list[tuple[str, str]]:
    high, low = state.study.limit_state, state.study.low_fidelity
    if low is None:
        return []
    rows = _limit_state_rows("Low fidelity", low.to_mapping())
    rows.append(("Cost of a call", f"{high.cost:g}, and {low.cost:g} at low fidelity"))
    if "low" not in state.fidelities:
        rows.append(("Warning", f"{state.method.label} ignores the low_fidelity block."))
    return rows


def _goal_rows(study: Study) -> list[tuple[str, str]]:
    rows = [("Accuracy", f"{100 * study.accuracy:g}% of Pf, for auto's stopping rule")]
    if study.audit:
        rows.append(("Audit", f"{study.audit} further calls, once the run has ended"))
    if study.target_pf is not None:
        target = f"Pf <= {study.target_pf:.3e} (beta >= {reliability_index(study.target_pf):.3g})"
        rows.append(("Target", target + ", stopping when decided" * study.stop_when_decided))
    return rows


def _percentage_warnings(variables: list[dict[str, Any]]) -> list[tuple[str, str]]:
    """Warn of each cov above 1: it is valid, but more often a percentage that lacks its sign."""
    covs = {variable["name"]: variable["parameters"].get("cov", 0) for variable in variables}
    return [
        ("Warning", f"{name} has a cov of {100 * cov:g}%. If you meant {cov:g}%, add the % sign.")
        for name, cov in covs.items()
        if isinstance(cov, float) and cov > 1
    ]


def _sign_warnings(variables: list[dict[str, Any]]) -> list[tuple[str, str]]:
    return [
        (
            "Warning",
            f"{variable['name']}: the sign of scipy's c is reversed from the usual shape, so c > 0 "
            f"is a bounded tail. Its c = {c} is 'gev' with shape {-c}; use 'gev' to be sure.",
        )
        for variable in variables
        if variable["distribution"] == "genextreme"
        and isinstance(c := variable["parameters"].get("c"), float)
        and c
    ]


def _variable_rows(variables: list[dict[str, Any]]) -> list[list[str]]:
    """The table of variables. It has columns for units and descriptions only if there are any."""
    unit, text = ([key] * any(one[key] for one in variables) for key in ("unit", "description"))
    rows = [["variable", *unit, "distribution", "mean", "std", "0.1%", "99.9%", "given as", *text]]
    for one in variables:
        numbers = (f"{x:.5g}" for x in (one["mean"], one["std"], *one["quantiles"]))
        given = ", ".join(f"{key}={value}" for key, value in one["parameters"].items())
        units, texts = ([one[key] or "" for key in keys] for keys in (unit, text))
        rows.append([one["name"], *units, one["distribution"], *numbers, given, *texts])
    return rows


def _limit_state_rows(label: str, limit_state: dict[str, Any]) -> list[tuple[str, str]]:
    model = limit_state.get("expression") or limit_state["python"]
    components = model if isinstance(model, dict) else {"g": model}
    rows = [(label, f"{name} = {text}") for name, text in components.items()]
    if "command" in limit_state:
        rows.append(("Command", command_line(limit_state["command"])))
    elif "python" in limit_state and "expression" in limit_state:
        rows.append(("Function", limit_state["python"]))
    if "inputs" in limit_state:
        rows.append(("Model reads", ", ".join(limit_state["inputs"])))
    if "x_order" in limit_state:
        rows.append(("Array x", ", ".join(limit_state["x_order"])))
    outputs = limit_state.get("outputs")
    for name, output in outputs.items() if isinstance(outputs, dict) else ():
        if labels := [output[key] for key in ("unit", "description") if key in output]:
            rows.append(("Output", f"{name}: {', '.join(labels)}"))
    if "system" in limit_state and not isinstance(limit_state.get("expression"), str):
        rows.append(("System", str(limit_state["system"])))
    return rows
