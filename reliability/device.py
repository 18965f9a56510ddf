"""Where torch computes, and on how many threads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
import torch
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from reliability.protocols import Array
from reliability.study import Study

# Numbers in one intermediate matrix of a prediction: on a CPU, few enough to stay in its cache.
CHUNK_ELEMENTS = {"cpu": 2**17, "cuda": 2**24}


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


def in_chunks(
    predict: Callable[[torch.Tensor], tuple[torch.Tensor, torch.Tensor]],
    points: Array,
    width: int,
    device: torch.device,
) -> tuple[Array, Array]:
    """Run ``predict``, whose matrices hold ``width`` numbers a point, over any number of points."""
    rows = max(CHUNK_ELEMENTS[device.type] // width, 512)
    mean, std = np.empty(len(points)), np.empty(len(points))
    with torch.inference_mode():
        for start in range(0, len(points), rows):
            chunk = slice(start, start + rows)
            outputs = predict(as_tensor(np.ascontiguousarray(points[chunk]), device))
            mean[chunk], std[chunk] = (output.cpu().numpy() for output in outputs)
    return mean, std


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
