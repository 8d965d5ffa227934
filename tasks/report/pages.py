"""HTML from the templates in this folder. Every value is escaped."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined


def render(template: str, **values: Any) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"amount": _amount, "percent": _percent, "bp": _basis_points}
    return environment.get_template(template).render(**values).encode()


def _amount(value: float) -> str:
    return format(value, "z,.0f" if abs(value) >= 100 or not value else "z.4g").replace(
        "-", "\u2212"
    )


def _percent(value: float, digits: int = 2) -> str:
    return format(value, f"z.{digits}%").replace("-", "\u2212")


def _basis_points(value: float) -> str:
    return f"{1e4 * value:.1f} bp"
