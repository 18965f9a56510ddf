"""A user's text within Markdown."""

import re

_MARKUP = re.compile(
    r"""
    [\\`*~&<>\[\]|$@\#]
    | (?<![^\W_])_ | _(?![^\W_])  # an underscore within a word is plain
    | :(?=\S) | (?<=www)\.        # links that make themselves, and emoji
    | ^[-+=] | (?<=\d)[.)](?=\s)  # lists and rules
    """,
    re.VERBOSE | re.IGNORECASE,
)


def literal(text: str) -> str:
    """The text on one line, its markup as entities: MLflow ignores a backslash before ``<``."""
    return _MARKUP.sub(lambda sign: f"&#{ord(sign[0])};", " ".join(text.split()))
