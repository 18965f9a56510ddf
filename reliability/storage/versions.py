"""The versions of the software behind a run."""

import platform
from contextlib import suppress
from importlib import metadata

_PACKAGES = (
    "rareflow",
    "mlflow",
    "numpy",
    "pandas",
    "prefect",
    "pydantic",
    "scikit-learn",
    "scipy",
    "torch",
    "xgboost",
    "xgboost-cpu",
)


def package_versions() -> dict[str, str]:
    """The installed packages that bear on a result or its record."""
    versions = {}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **package_versions()}
