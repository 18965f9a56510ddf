"""Run studies and comparisons on a schedule, until Ctrl-C."""

import os
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from flows.home import writable_home
from reliability.errors import StudyError

_DEFAULT_PORT = 4200


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a schedule file")
    parser.add_argument(
        "--port",
        type=int,
        metavar="N",
        help=f"of the local Prefect server, on 127.0.0.1 ({_DEFAULT_PORT}; 0 takes a free one)",
    )


def execute(arguments: Namespace) -> int:
    from flows.server import import_prefect, scheduling_server

    port = _DEFAULT_PORT if arguments.port is None else arguments.port
    if not 0 <= port < 65536:
        raise StudyError(f"--port must be between 0 and 65535, not {port}.")
    if arguments.port is not None and os.environ.get("PREFECT_API_URL"):
        raise StudyError("--port is for a local server. Leave it out, or unset PREFECT_API_URL.")
    if os.name != "posix":
        raise StudyError("rareflow serve needs Linux or macOS. Use WSL or a container.")
    home = writable_home()
    import_prefect(home)

    from flows.schedule.file import load_schedule
    from flows.schedule.serving import claimed, serve

    schedule = load_schedule(arguments.file)
    with (
        suppress(KeyboardInterrupt),
        claimed(schedule, home) as folder,
        scheduling_server(home, port) as check_server,
    ):
        serve(schedule, folder, check_server)
    return 0
