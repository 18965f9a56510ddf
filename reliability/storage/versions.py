"""The versions of the software behind a run."""

import platform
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
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **package_versions()}
