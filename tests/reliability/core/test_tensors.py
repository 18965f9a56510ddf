"""Device placement, as far as it shows without a GPU.

A tensor made with no device named lands on torch's default. Under a study on CUDA that would be
the CPU, and a fault. With the default set to ``meta``, such a tensor shows up under any study.
"""

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from reliability import Study, StudyError
from reliability.core.tensors import CHUNK_ELEMENTS, in_chunks, single_thread
from reliability.methods.register import PARTS, part_class
from reliability.run.resources import resolve_device

POINTS = np.random.default_rng(0).uniform(-3, 3, (25, 2))
VALUES = 3 - POINTS[:, 0] + np.sin(POINTS[:, 1])
IN_TORCH = ("gp", "elm", "svr", "co-kriging", "nargp")
SURROGATES = {name: part_class("surrogate", name)() for name in IN_TORCH} | {
    "elm-fixed": part_class("surrogate", "elm")(screening="fixed-size", weight_range=1.0),
    "svr-plain": part_class("surrogate", "svr")(variance="jackknife"),
}


class Census(TorchDispatchMode):
    """Notes the device and type of every tensor that any operation returns."""

    def __init__(self):
        super().__init__()
        self.devices, self.floats = set(), set()

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        outcome = operation(*args, **(kwargs or {}))
        for tensor in filter(torch.is_tensor, tree_leaves(outcome)):
            self.devices.add(tensor.device.type)
            if tensor.is_floating_point():
                self.floats.add(tensor.dtype)
        return outcome


def test_census_sees_a_stray_tensor():
    with torch.device("meta"), Census() as census:
        torch.eye(2)
    assert (census.devices, census.floats) == ({"meta"}, {torch.float32})


def test_every_surrogate_that_uses_the_device_is_tested():
    using = {name for name in PARTS["surrogate"] if part_class("surrogate", name).uses_device}
    assert using == set(IN_TORCH)


@pytest.mark.parametrize("name", SURROGATES)
def test_no_tensor_takes_the_default_device_or_type(name, make_context, with_low):
    surrogate = SURROGATES[name]
    context = with_low(surrogate, make_context(POINTS, VALUES, device="cpu"))
    with torch.device("meta"), Census() as census:
        arrays = surrogate.fit(context).to_arrays()
        mean, _ = surrogate.restore(arrays, context.inputs, context.system).predict(POINTS)
    assert (census.devices, census.floats) == ({"cpu"}, {torch.float64})
    assert np.corrcoef(mean, VALUES)[0, 1] > 0.99


@pytest.mark.parametrize("name", SURROGATES)
def test_work_starts_on_the_device_of_the_study(name, make_context, with_low, monkeypatch):
    monkeypatch.setitem(CHUNK_ELEMENTS, "meta", CHUNK_ELEMENTS["cuda"])
    surrogate = SURROGATES[name]
    context = with_low(surrogate, make_context(POINTS, VALUES, device="meta"))
    # Meta tensors hold no numbers, so the work ends where it first reads one. For svr, which
    # scikit-learn fits, that is the end of the prediction.
    with Census() as census, pytest.raises((RuntimeError, NotImplementedError), match="meta"):
        surrogate.fit(context).predict(POINTS)
    assert "meta" in census.devices


@pytest.mark.parametrize(
    ("asked", "gpu", "chosen"),
    [("auto", True, "cuda"), ("auto", False, "cpu"), ("cpu", True, "cpu"), ("cuda", True, "cuda")],
)
def test_device_follows_the_study_and_the_machine(asked, gpu, chosen, normal_study, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: gpu)
    assert resolve_device(Study.load(normal_study("u1", device=asked))) == chosen


def test_missing_gpu_is_refused_with_a_cure(normal_study, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(StudyError, match=r"no CUDA device.*'cpu' or 'auto'"):
        resolve_device(Study.load(normal_study("u1", device="cuda")))


def test_chunks_are_small_and_keep_the_order():
    points, sizes = np.random.default_rng(0).normal(size=(1300, 2)), []

    def columns(chunk):
        sizes.append(len(chunk))
        return chunk.unbind(1)

    np.testing.assert_array_equal(in_chunks(columns, points, 10**6, torch.device("cpu")), points.T)
    assert sizes == [512, 512, 276]


def test_single_thread_gives_the_threads_back():
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        with single_thread():
            assert torch.get_num_threads() == 1
        assert torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(before)
