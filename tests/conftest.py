"""Every test has a home of its own, one thread a process, and no server of the developer's."""

import os

import pytest

# Set before any test module imports a package that reads them.
for name in [name for name in os.environ if name.startswith(("PREFECT_", "MLFLOW_", "RAREFLOW_"))]:
    del os.environ[name]
os.environ.update(
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    MKL_NUM_THREADS="1",
    DO_NOT_TRACK="true",
    MLFLOW_DISABLE_TELEMETRY="true",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
)

import tracking  # noqa: E402, F401 (sets MLflow's other defaults)


@pytest.fixture(autouse=True)
def isolated_home(tmp_path, monkeypatch):
    home = tmp_path / "rareflow-home"
    monkeypatch.setenv("RAREFLOW_HOME", str(home))
    return home
