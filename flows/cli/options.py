"""The arguments that several commands share, and the study that they name."""

from argparse import ArgumentParser, Namespace, _ActionsContainer
from typing import TYPE_CHECKING, Any

from reliability.errors import StudyError

if TYPE_CHECKING:
    from reliability.run.state import State
    from reliability.study import Study


def add_run_argument(parser: ArgumentParser) -> None:
    parser.add_argument("run_id", metavar="RUN_ID", help="from rareflow runs; its start will do")


def add_output_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--plain", action="store_true", help="skip Prefect and MLflow")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_study_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="a study file, or a name from rareflow list")
    overrides = parser.add_argument_group("overrides of the study")
    overrides.add_argument("--method", metavar="NAME", help="a method from rareflow list")
    overrides.add_argument("--seed", type=int, metavar="N", help="seed of all random streams")
    overrides.add_argument("--batch-size", type=int, metavar="N", help="points per iteration")
    overrides.add_argument("--max-calls", type=int, metavar="N", help="most calls of the model")
    overrides.add_argument("--audit", metavar="N", help="calls that check the result, or false")
    add_set_argument(overrides)


def add_set_argument(parser: _ActionsContainer) -> None:
    parser.add_argument(
        "--set",
        action="append",
        metavar="NAME=VALUE",
        help="a constant or a parameter, as in limit=0.04 or pga.mean=0.165; may be repeated",
    )


def read_changes(arguments: Namespace) -> dict[str, Any] | None:
    from reliability.parsing.document import read_value

    changes: dict[str, Any] = {}
    for setting in arguments.set or ():
        name, _, text = (part.strip() for part in setting.partition("="))
        if not (name and text):
            raise StudyError(f"--set {setting}: expected NAME=VALUE, as in --set R.mean=310.")
        if name in changes:
            raise StudyError(f"--set: {name} is given twice. Keep one.")
        changes[name] = read_value(text, f"--set {name}")
    return changes or None


def load_study(arguments: Namespace) -> "Study":
    from reliability.study import Study

    if arguments.study.endswith(".py"):
        raise StudyError(
            f"{arguments.study} is Python, not a study. Write a study with rareflow init, and "
            f"name the model under its limit_state: `python: {arguments.study}:FUNCTION`."
        )
    return Study.load(
        arguments.study,
        method=arguments.method,
        seed=arguments.seed,
        batch_size=arguments.batch_size,
        max_calls=arguments.max_calls,
        audit=arguments.audit,
        set=read_changes(arguments),
    )


def prepare_study(arguments: Namespace) -> "State":
    study = load_study(arguments)
    # Imported late, so that a mistake in the file is reported before the methods are loaded.
    from reliability.drivers.opening import prepare

    return prepare(study)
