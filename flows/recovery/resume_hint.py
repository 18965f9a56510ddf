"""Tell the user of a run that breaks off how to go on."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from reliability.run.state import State


@contextmanager
def resumable(state: State, *options: str, command: str = "resume") -> Iterator[None]:
    """Add a note on how to resume the run to any exception that ends the block."""
    assert state.folder
    line = " ".join(["rareflow", command, state.folder.run_id, *options])
    try:
        yield
    except BaseException as error:
        if is_out_of_space(error):
            error.add_note(f"There is no room to write in {state.folder.path}. Make some first.")
        error.add_note(f"Continue with: {line}")
        raise


def is_out_of_space(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
