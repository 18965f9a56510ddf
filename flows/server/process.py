"""Our own Prefect server. Run as a script, with a listening socket's descriptor and a kind.

The kind ``embedded`` lives for one run. The kind ``full`` has the scheduler and the UI too.
"""

import asyncio
import gc
import os
import socket
import sys
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock


async def migrate(folder: Path) -> None:
    """Bring the database to this Prefect's schema: once, and one process at a time."""
    from prefect.server.database import provide_database_interface

    schema, unfinished = folder / "schema-version", folder / "unfinished"
    with FileLock(folder / "set-up.lock"):
        if unfinished.exists() or not (folder / "prefect.db").exists():
            # A first migration that was cut short cannot go on, and has stored no run yet.
            unfinished.touch()
            for path in folder.glob("prefect.db*"):
                path.unlink()
        elif schema.exists() and schema.read_text() == version("prefect"):
            return
        await provide_database_interface().create_db()
        schema.write_text(version("prefect"))
        unfinished.unlink(missing_ok=True)


async def serve(listener: socket.socket, kind: str) -> None:
    # Start-up makes many objects and frees few: collecting would only slow it down.
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app

    await migrate(Path(os.environ["PREFECT_HOME"]))
    app = create_app(ephemeral=kind == "embedded")
    config = uvicorn.Config(app, log_level="warning", lifespan="on", timeout_graceful_shutdown=2)
    gc.freeze()
    gc.enable()
    await uvicorn.Server(config).serve([listener])


if __name__ == "__main__":
    asyncio.run(serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2]))
