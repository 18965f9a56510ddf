"""constraints.txt pins all that make installs, and uv is told what pip is told."""

import runpy
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
LINES = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
LOCK = [Requirement(line) for line in LINES if not line.startswith("#")]
RUN_UV = runpy.run_path(str(ROOT / "scripts" / "run_uv.py"))


def applies(requirement, **environment):
    return requirement.marker is None or requirement.marker.evaluate(environment)


def pins(**environment):
    return {
        pin.name: next(iter(pin.specifier)).version for pin in LOCK if applies(pin, **environment)
    }


def installed_for(name, extra):
    """The versions of all that a package needs, so that a developer's own tools do not count."""
    seen, pending = set(), {(name, extra)}
    while pending:
        seen.add(package := pending.pop())
        for need in map(Requirement, metadata.requires(package[0]) or []):
            if applies(need, extra=package[1]):
                pending |= {(canonicalize_name(need.name), e) for e in ("", *need.extras)} - seen
    return {needed: metadata.version(needed) for needed, _ in seen if needed != name}


def test_each_line_is_one_public_version():
    for pin in LOCK:
        (specifier,) = pin.specifier
        assert specifier.operator == "==" and not {"+", "*"} & set(specifier.version), pin


def test_each_installed_dependency_has_its_locked_version():
    # The label after + names a build, such as torch's for the CPU, and any build meets the pin.
    installed = {
        name: version.partition("+")[0]
        for name, version in installed_for("rareflow", "dev").items()
    }
    locked = pins()
    assert {"torch", "pytest", "sympy", "dask"} <= installed.keys()
    assert installed == {name: locked.get(name) for name in installed}


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_the_lock_meets_each_declared_requirement(platform, python):
    target = {"sys_platform": platform, "python_version": python}
    target["python_full_version"] = f"{python}.0"
    locked = pins(**target)
    for group in (
        PROJECT["build-system"]["requires"],
        PROJECT["project"]["dependencies"],
        *PROJECT["project"]["optional-dependencies"].values(),
        *PROJECT["dependency-groups"].values(),
    ):
        for need in map(Requirement, group):
            if need.name != "rareflow" and applies(need, **target):
                version = locked.get(canonicalize_name(need.name))
                assert version and version in need.specifier, f"{need}: run `make lock`"


def test_uv_gets_the_settings_that_pip_would_use(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "wheels").mkdir()
    listing = r""":env:.default-timeout='7.5'
:env:.find-links='~/wheels ~/missing https://links.example/'
download.index-url='https://download.example/simple'
global.cert='/company.pem'
global.extra-index-url='\nhttps://a.example/simple?key=1\nhttps://b.example/simple'
global.find-links='/overridden'
global.index-url='https://global.example/simple'
global.trusted-host='pip.example'
install.index-url='https://install.example/simple'"""
    own = {"SSL_CERT_FILE": "/system.pem", "UV_INSECURE_HOST": "uv.example"}
    assert RUN_UV["uv_environment"](RUN_UV["pip_settings"](listing), own) == {
        "SSL_CERT_FILE": "/company.pem",
        "UV_DEFAULT_INDEX": "https://install.example/simple",
        "UV_FIND_LINKS": f"{tmp_path}/wheels,https://links.example/",
        "UV_HTTP_TIMEOUT": "8",
        "UV_INDEX": "https://a.example/simple?key=1 https://b.example/simple",
        "UV_INDEX_STRATEGY": "unsafe-best-match",
        "UV_INSECURE_HOST": "uv.example",
        "UV_SYSTEM_CERTS": "true",
    }


def test_an_unconfigured_pip_leaves_uv_its_own_index():
    variables = RUN_UV["uv_environment"](RUN_UV["pip_settings"](""), {})
    assert variables.keys() == {"UV_INDEX_STRATEGY", "UV_SYSTEM_CERTS"}
