"""Estimate the failure probability of a study."""

from argparse import ArgumentParser, Namespace

from flows.cli.options import add_output_arguments, add_study_arguments, prepare_study
from flows.cli.outcome import report_result, run_with_progress
from flows.terminal.output import reserve_stdout


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    add_output_arguments(parser)


def execute(arguments: Namespace) -> int:
    output = reserve_stdout()
    result = run_with_progress(prepare_study(arguments), arguments)
    return report_result(result, arguments, output)
