"""Printing results."""

import json
import sys

import numpy as np

from ..result import Estimate


def print_estimate(found: Estimate, as_json: bool) -> None:
    """Print a table with warnings on standard error, or one JSON object."""
    if as_json:
        record = {
            "angles": found.angles.tolist(),
            "powers": found.powers.tolist(),
            "std": [std if np.isfinite(std) else None for std in found.std.tolist()],
            "noise": found.noise,
            "misfit": found.misfit,
            "resolved": found.resolved,
            "warnings": found.warnings,
        }
        print(json.dumps(record))
        return
    print("angle/deg    std/deg   power/dB")
    for angle, std, power in zip(found.angles, found.std, found.powers, strict=True):
        print(f"{angle:9.3f} {std:10.4f} {10 * np.log10(max(power, 1e-300)):10.1f}")
    for warning in found.warnings:
        print(f"hscm: warning: {warning}", file=sys.stderr)
