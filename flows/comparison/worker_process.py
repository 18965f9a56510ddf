"""A worker that runs cells. Run as a module, with the descriptor of its end of a pipe."""

import os
import pickle
import signal
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection

from flows.comparison.cell import complete
from reliability.errors import StudyError


def _serve(line: Connection) -> None:
    while True:
        folder, sys.path[:], job = line.recv()
        os.chdir(folder)
        try:
            fault = complete(*pickle.loads(job))
        except StudyError as error:
            fault = str(error)
        except Exception as error:
            traceback.print_exc()
            fault = f"{type(error).__name__}: {error}"
        line.send(fault)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    descriptor = int(sys.argv.pop())
    os.set_inheritable(descriptor, False)
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        _serve(Connection(descriptor))
