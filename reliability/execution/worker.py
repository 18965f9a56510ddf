"""The program of a worker process: build one object, then answer calls until the line closes.

It runs as a script, so that the user's ``__main__`` is not run again. Each answer is a value or
an exception.
"""

import os
import pickle
import signal
import sys
from contextlib import suppress
from multiprocessing.connection import Connection


def _serve(line: Connection) -> None:
    sys.path[:], build = line.recv()
    try:
        served = pickle.loads(build)()
    except Exception as error:
        line.send(f"{type(error).__name__}: {error}")
        return
    line.send(None)
    while True:
        method, arguments = line.recv()
        try:
            answer = getattr(served, method)(*arguments)
        except KeyboardInterrupt:
            line.send(InterruptedError("a call was interrupted on its worker"))
            return
        except Exception as error:
            answer = error
        # This process ends by a kill, which would lose what the model has printed.
        sys.stdout.flush()
        line.send(answer)


if __name__ == "__main__":
    # A queue that ends a job signals all its processes. Dying first would look like a failed call.
    signal.signal(signal.SIGTERM, lambda *_: None)
    os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))
    descriptor = int(sys.argv.pop())
    os.set_inheritable(descriptor, False)
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        _serve(Connection(descriptor))
