"""The product's own description of a receiver: its array, its network and its sector.

`Plan` checks what a user states, and `plan.model` holds the outcome in the form that the other
modules take. This package is internal, and checks nothing.
"""

from typing import NamedTuple

from .geometry import Geometry, Sector
from .network import Network


class Model(NamedTuple):
    geometry: Geometry  # the places, each of which has an antenna for every port
    network: Network
    sector: Sector  # as stated; `geometry.view(sector)` fills in what is left open
    rewired: bool  # whether the recorded chains' order or sign differs from the estimators'

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The antennas, chains and beams, as in `hscm_plan`."""
        return self.network.antennas, len(self.network.members), self.network.beams

    @property
    def places(self) -> int:
        """The antennas of one port. Only fewer sources than that can be told apart."""
        return len(self.geometry.positions)

    @property
    def measures_elevation(self) -> bool:
        return self.geometry.view(self.sector).has_elevation
