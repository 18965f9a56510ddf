"""Run this environment's uv with pip's indexes, certificates and proxy, which uv does not read.

    .venv/bin/python scripts/run_uv.py pip install ...

It runs before anything but uv is installed, so it uses the standard library alone.
"""

import ast
import math
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

# Later sections override earlier ones, as in `pip install`.
SECTIONS = ("global", "install", ":env:")
TRUE = ("1", "on", "t", "true", "y", "yes")


def pip_settings(listing: str) -> dict[str, str]:
    """The options of ``pip install`` in the output of ``pip config list``."""
    entries = [line.partition("=") for line in listing.splitlines()]
    return {
        key.removeprefix(f"{section}.").removeprefix("default-"): ast.literal_eval(value)
        for section in SECTIONS
        for key, _, value in entries
        if key.startswith(f"{section}.")
    }


def uv_environment(pip: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, str]:
    """Variables, not options, keep an index's password out of the process list.

    A ``UV_`` variable that is already set is kept.
    """
    defaults = {
        "UV_DEFAULT_INDEX": pip.get("index-url"),
        "UV_INDEX": " ".join(pip.get("extra-index-url", "").split()),
        "UV_FIND_LINKS": ",".join(_links(pip.get("find-links", ""))),
        "UV_INSECURE_HOST": " ".join(pip.get("trusted-host", "").split()),
        "UV_HTTP_TIMEOUT": pip.get("timeout") and str(math.ceil(float(pip["timeout"]))),
        # pip's rule. uv's own stops at the first index that knows a name, and PyTorch's index
        # holds old releases of many packages.
        "UV_INDEX_STRATEGY": "unsafe-best-match",
        "UV_SYSTEM_CERTS": "true",
    }
    # pip puts these before the standard variables.
    overrides = {
        "SSL_CERT_FILE": _expanded(pip.get("cert", ""))
        or environment.get("REQUESTS_CA_BUNDLE")
        or environment.get("CURL_CA_BUNDLE"),
        "SSL_CLIENT_CERT": _expanded(pip.get("client-cert", "")),
        "HTTP_PROXY": pip.get("proxy"),
        "HTTPS_PROXY": pip.get("proxy"),
    }
    return _filled(defaults) | dict(environment) | _filled(overrides)


def _links(setting: str) -> list[str]:
    """pip passes over a folder that is missing, where uv would stop."""
    links = map(_expanded, setting.split())
    return [link for link in links if "://" in link or Path(link).exists()]


def _expanded(location: str) -> str:
    return str(Path(location).expanduser()) if location.startswith("~") else location


def _filled(variables: Mapping[str, str | None]) -> dict[str, str]:
    return {name: value for name, value in variables.items() if value}


def main(arguments: list[str]) -> None:
    listing = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True)
    pip = pip_settings(listing)
    if arguments[:2] == ["pip", "compile"]:
        # The lock is for everyone, so it must not name a build that only these places hold.
        pip |= {"extra-index-url": "", "find-links": ""}
    elif pip.get("no-index", "").lower() in TRUE:
        arguments = [*arguments, "--no-index"]
    uv = Path(sys.executable).with_name("uv")
    os.execve(uv, [uv, *arguments], uv_environment(pip, os.environ))


if __name__ == "__main__":
    main(sys.argv[1:])
