"""The data beams of `hscm estimate --steer`, one for each sweep."""

import json
from collections.abc import Sequence
from typing import Any, TextIO

import numpy as np

from ..beams.steering import Beams, steer, strongest_signals
from ..checks import Array
from ..directions.result import Estimate
from ..model.network import phase_codes
from ..receiver.plan import Plan


class BeamWriter:
    """Steers a beam for each result, from the one before, and writes it as a line of JSON.

    `serve` holds indices of paths or, for tracks, identities. In a run of `several` sweeps, a user
    may be missing from some.
    """

    def __init__(self, plan: Plan, serve: Sequence[int] | None, several: bool) -> None:
        if serve is not None and len(serve) > plan.chains:
            raise ValueError(
                f"--serve names {len(serve)} users, and {plan.chains} chains serve at most that "
                "many at once"
            )
        if serve is not None and min(serve) < 0:
            raise ValueError(f"--serve counts from 0, so {min(serve)} is no path")
        self._plan, self._serve, self._several = plan, serve, several
        self._last: Beams | None = None

    def _users(self, found: Estimate) -> list[int]:
        if self._serve is None:
            return strongest_signals(found, self._plan.chains)
        if found.ids is None and not self._several:
            return [*self._serve]
        names = [*range(len(found.angles))] if found.ids is None else found.ids.tolist()
        paths = [names.index(name) for name in self._serve if name in names]
        return [*{found.signals[path]: path for path in paths}.values()]

    def __call__(self, found: Estimate, output: TextIO) -> list[str]:
        """Return the warnings."""
        users = self._users(found)
        record: dict[str, Any] = found._place() | {"served": users}
        if found.ids is not None:
            record["ids"] = found.ids[users].tolist()
        if users:
            self._last = steer(self._plan, found, users, start=self._last)
            record |= self._settings(self._last)
        output.write(json.dumps(record) + "\n")
        if not users:
            return ["no beam is steered, because no user was found"]
        missing = self._serve is not None and len(users) < len(self._serve)
        return ["a user of --serve is missing, or shares its signal with another"] * missing

    def _settings(self, beams: Beams) -> dict[str, Any]:
        phases = self._plan.model.network.by_shifter(phase_codes(beams.weights[None], 16))
        return {
            "sinr_db": beams.sinr_db.tolist(),
            "phases": phases[0].tolist(),
            "weights": _pairs(beams.weights),
            "combiner": _pairs(beams.combiner),
        }


def _pairs(values: Array) -> Any:
    return np.stack([values.real, values.imag], -1).tolist()
