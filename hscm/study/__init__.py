"""Seeded Monte Carlo experiments through the product's own kernels."""

from .trials import Case, Row, compare

__all__ = ["Case", "Row", "compare"]
