"""The steps keep NumPy and SciPy to one thread.

On their small matrices more threads only fight for the cores, and would make the last digits
depend on the machine. torch has its own threads.
"""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

_THREAD_POOLS = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    return _THREAD_POOLS().limit(limits=1, user_api="blas")
