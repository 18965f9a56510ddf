"""The arguments that name a study and override its settings."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reliability.state import State

STAND_IN = "a stand-in: its model is not the paper's, and its results are not comparable with it"


def add_study_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="a study file, or a name from rareflow list")
    overrides = parser.add_argument_group("overrides of the study")
    overrides.add_argument("--method", metavar="NAME", help="a method from rareflow list")
    overrides.add_argument("--seed", type=int, metavar="N", help="seed of all random streams")
    overrides.add_argument("--batch-size", type=int, metavar="N", help="points per iteration")
    overrides.add_argument("--max-calls", type=int, metavar="N", help="most calls of the model")


def prepare_study(arguments: Namespace) -> "State":
    from reliability.study import Study

    study = Study.load(
        arguments.study,
        method=arguments.method,
        seed=arguments.seed,
        batch_size=arguments.batch_size,
        max_calls=arguments.max_calls,
    )
    # Only now, so that a mistake in the file is reported before torch is loaded.
    from reliability.state import State

    return State.prepare(study)


def stand_in_warnings(arguments: Namespace) -> list[str]:
    from reliability.benchmarks import CATALOGUE

    problem = None if Path(arguments.study).is_file() else CATALOGUE.get(arguments.study.lower())
    return [f"{problem.name} is {STAND_IN}."] if problem and problem.stand_in else []
