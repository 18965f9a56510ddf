import pytest

import tracking.record.store
from reliability.drivers.opening import prepare, store
from reliability.study import Study

STUDY = {
    "name": "rod",
    "variables": {
        "R": {"distribution": "lognormal", "mean": 300, "cov": 0.1},
        "S": {"distribution": "normal", "mean": 150, "std": 20},
    },
    "limit_state": {"expression": "R - S"},
    "method": {"name": "sbalq", "label": "trial"},
    "batch_size": 2,
    "max_calls": 14,
    "seed": 3,
}


@pytest.fixture(scope="package")
def home(tmp_path_factory):
    """One store for all tests, under a name that is awkward in a URI."""
    path = tmp_path_factory.mktemp("tracking") / "étude 100%25 sûre? #1"
    tracking.record.store.tracking_uri(path)
    return path


@pytest.fixture(scope="package")
def client(home):
    from mlflow import MlflowClient

    return MlflowClient(tracking.record.store.tracking_uri(home))


@pytest.fixture(scope="package")
def new_state(home):
    return lambda **changes: store(prepare(Study.load(STUDY | changes)), home / "runs")
