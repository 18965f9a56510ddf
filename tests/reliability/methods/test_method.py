import pytest
import torch

from reliability import Study, StudyError, analyze
from reliability.methods.method import build_method


def never_called(u1, u2):
    raise AssertionError("g was called")


def test_options_amend_the_preset(normal_study):
    choice = {"name": "sbalq", "label": "strict", "stop": {"threshold": 0.01}}
    method = build_method(Study.load(normal_study("u1"), method=choice))
    assert (method.name, method.label) == ("sbalq", "strict")
    assert (method.stop.threshold, method.stop.in_a_row) == (0.01, 2)
    assert build_method(Study.load(normal_study("u1"), method=method.to_mapping())) == method


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"limit_state": {"cost": 2}}, "rareflow ask"),
        ({"reuse": True}, "whether this model has changed"),
        ({"method": "sblaq"}, "Did you mean 'sbalq'"),
        ({"method": {"name": "sbalq", "surogate": "gp"}}, "Did you mean 'surrogate'"),
        ({"method": {"name": "sbalq", "estimator": "hypershell"}}, "Did you mean 'hyper-shell'"),
        ({"method": {"name": "sbalq", "stop": {"treshold": 1}}}, "Did you mean 'threshold'"),
        ({"method": {"name": "sbalq", "stop": {"threshold": -1}}}, "greater than 0"),
        ({"method": {"name": "sbalq", "stop": 3}}, "a part's name"),
        ({"method": "sbalq", "max_calls": 5}, "at least 10"),
    ],
)
def test_refuses_before_any_call(normal_study, settings, message):
    with pytest.raises(StudyError, match=message):
        analyze(normal_study(never_called) | settings)


@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a GPU")
def test_refuses_cuda_where_there_is_none(normal_study):
    with pytest.raises(StudyError, match="no CUDA device"):
        analyze(normal_study(never_called, device="cuda"))
