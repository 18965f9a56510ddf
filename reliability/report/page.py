"""Self-contained HTML pages, from the Jinja2 templates in ``templates/`` and those of questions."""

import base64
import io
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

_TEMPLATES = Environment(
    loader=ChoiceLoader(
        [PackageLoader("reliability.report"), PackageLoader("reliability", "questions")]
    ),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template_name: str, **values: Any) -> str:
    """Fill a template. Every value is escaped, so a user's names and labels stay text."""
    return _TEMPLATES.get_template(template_name).render(values)


def embed(figure: Figure) -> str:
    """The figure as a data URI, for the ``src`` of an image."""
    return data_uri(png(figure))


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()


def data_uri(image: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(image).decode()}"
