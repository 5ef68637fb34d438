"""Self-contained pages. Templates extend `page.html.j2`, and escape every value."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

TEMPLATE = Path(__file__).with_name("page.html.j2")


def embedded(image: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def page(template: Path, folders: Sequence[Path] = (), /, **values: Any) -> str:
    """`folders` hold further templates that this one includes."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, *folders, TEMPLATE.parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template(template.name).render(**values)
