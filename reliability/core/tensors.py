"""Computing in torch: in float64, in chunks, and on the right number of threads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from numpy.typing import ArrayLike

from reliability.core.protocols import Array

# Numbers in one intermediate matrix of a prediction: on a CPU, few enough to stay in its cache.
CHUNK_ELEMENTS = {"cpu": 2**17, "cuda": 2**24}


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
    with torch.inference_mode():
        tensors = as_tensor(np.ascontiguousarray(points), device).split(rows)
        means, stds = zip(*map(predict, tensors), strict=True)
        return torch.cat(means).cpu().numpy(), torch.cat(stds).cpu().numpy()


def multiplier(left: Array, device: str) -> Callable[[Array], Array]:
    """``left @ right`` for one ``right`` after another, with ``left`` kept on the device."""
    kept = as_tensor(left, device)
    return lambda right: (kept @ as_tensor(np.ascontiguousarray(right), device)).cpu().numpy()


@contextmanager
def single_thread() -> Iterator[None]:
    """For loops over small matrices, where handing out the work costs more than doing it."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
