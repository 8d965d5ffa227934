"""A proxy as a JSON file."""

import json
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ownfunds.configs.base import Section, refusal
from ownfunds.core.errors import InputError
from ownfunds.core.proxy.polynomial import Domain, Polynomial
from ownfunds.tasks.audit.files import require_format
from ownfunds.tasks.formats.documents import validated
from ownfunds.tasks.formats.text import decode

FORMAT = "ownfunds-proxy"
VERSION = 1
_DIGITS = 5  # of the spread, which only sets the width of intervals


class _Driver(Section):
    name: str
    low: float
    high: float
    base: float


class _Term(Section):
    degrees: list[int]
    coefficient: float


class _Target(Section):
    terms: list[_Term] = Field(min_length=1)
    # Row by row, the lower triangle of a Cholesky factor of the coefficients' covariance.
    spread: list[float] | None = None

    @model_validator(mode="after")
    def _triangular(self) -> Self:
        if self.spread is not None and 2 * len(self.spread) != len(self.terms) * (
            len(self.terms) + 1
        ):
            raise refusal("This must be a lower triangle with a row for each term.", "spread")
        return self


class _File(Section):
    format: str
    version: int
    basis: Literal["legendre"]
    extrapolation: Literal["linear", "polynomial"]
    drivers: list[_Driver] = Field(min_length=1)
    targets: dict[str, _Target] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = {driver.name for driver in self.drivers}
        if len(names) < len(self.drivers) or any(d.low >= d.high for d in self.drivers):
            raise refusal("Each driver needs its own name, and `low` below `high`.", "drivers")
        for term in (term for target in self.targets.values() for term in target.terms):
            if len(term.degrees) != len(names) or not all(0 <= d <= 50 for d in term.degrees):
                raise refusal("Each term needs a degree from 0 to 50 for each driver.", "targets")
        return self


@dataclass(frozen=True)
class Proxy:
    targets: dict[str, Polynomial]  # all on one domain

    @property
    def first(self) -> Polynomial:
        return next(iter(self.targets.values()))

    @property
    def domain(self) -> Domain:
        return self.first.domain


def proxy_document(proxy: Proxy) -> dict[str, Any]:
    domain = proxy.domain
    drivers = zip(domain.names, domain.low, domain.high, domain.base, strict=True)
    return {
        "format": FORMAT,
        "version": VERSION,
        "basis": "legendre",
        "extrapolation": "linear" if domain.linear_outside else "polynomial",
        "drivers": [dict(zip(_Driver.model_fields, row, strict=True)) for row in drivers],
        "targets": {name: _target(polynomial) for name, polynomial in proxy.targets.items()},
    }


def _target(polynomial: Polynomial) -> dict[str, Any]:
    terms = zip(polynomial.degrees, polynomial.coefficients, strict=True)
    lower = (
        None
        if polynomial.spread is None
        else polynomial.spread[np.tril_indices(len(polynomial.spread))]
    )
    return {
        "terms": [{"degrees": degrees, "coefficient": value} for degrees, value in terms],
        "spread": None if lower is None else [float(f"{value:.{_DIGITS}g}") for value in lower],
    }


def read_proxy(data: bytes, name: str) -> Proxy:
    try:
        document = json.loads(decode(data, name)[0])
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON ({error}). Give a proxy file.") from None
    require_format(document, FORMAT, VERSION, name)
    stored = validated(_File, document, name)
    low, high, base = np.array([(d.low, d.high, d.base) for d in stored.drivers]).T
    domain = Domain(
        tuple(driver.name for driver in stored.drivers),
        low,
        high,
        base,
        stored.extrapolation == "linear",
    )
    return Proxy({key: _polynomial(domain, target) for key, target in stored.targets.items()})


def _polynomial(domain: Domain, target: _Target) -> Polynomial:
    degrees = np.array([term.degrees for term in target.terms], dtype=np.int64)
    spread = None
    if target.spread is not None:
        spread = np.zeros((len(degrees), len(degrees)))
        spread[np.tril_indices(len(degrees))] = target.spread
    return Polynomial(
        domain, degrees, np.array([term.coefficient for term in target.terms]), spread
    )
