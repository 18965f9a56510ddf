"""Where torch computes, and on how many threads."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import torch
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from reliability.study import Study


def resolve_device(study: Study) -> str:
    if study.device == "cpu":
        return "cpu"
    if torch.cuda.is_available():
        return "cuda"
    if study.device == "cuda":
        raise study.error(
            ("device",),
            "torch finds no CUDA device here. Use 'cpu' or 'auto', or install a CUDA build of "
            "torch on a machine with a GPU.",
        )
    return "cpu"


def as_tensor(values: ArrayLike, device: str | torch.device) -> torch.Tensor:
    return torch.as_tensor(values, dtype=torch.float64, device=device)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_thread() -> Iterator[None]:
    """For loops over small matrices, where the thread pools of torch and SciPy fight for cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with _thread_pools().limit(limits=1, user_api="blas"):
            yield
    finally:
        torch.set_num_threads(threads)
