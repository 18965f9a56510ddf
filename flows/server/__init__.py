"""The Prefect server: which one a command uses, and how to start one of our own.

Importing this package does not import Prefect, which reads its settings on import.
"""

from flows.server.connection import import_prefect, is_embedded, prefect_server, scheduling_server

__all__ = ["import_prefect", "is_embedded", "prefect_server", "scheduling_server"]
