from typing import Any, TypeAlias

from numpy.typing import NDArray

from .model.geometry import Geometry, Sector
from .receiver.c_array import CArray

_Array: TypeAlias = NDArray[Any]
_Shape: TypeAlias = tuple[int, int, int]
_Found: TypeAlias = tuple[_Array, float, float, int]

VERSION: str
MAX_ANTENNAS: int
MAX_BEAMS: int
MAX_VALUES: int
MAX_SNAPSHOTS: int
UNRESOLVED: int
POOR_FIT: int
NOT_CONVERGED: int
FULL: int
DEAD_CHAIN: int
AMBIGUOUS: int
SUBSPACE_METHODS: dict[str, int]

class Correlator:
    def __init__(
        self,
        fixed: bool,
        chains: int,
        beams: int,
        backend: str | None,
        remove_dc: bool = False,
        format: object = None,
    ) -> None: ...
    def reset(self) -> None: ...
    def add(self, first_beam: int, blocks: _Array) -> None: ...
    def snapshots(self) -> _Array: ...
    def sums(self) -> _Array: ...
    def totals(self) -> _Array | None: ...
    def means(self) -> tuple[_Array, tuple[_Array, int] | None]: ...

def steer(
    receiver: Receiver,
    scene: _Scene,
    serve: _Array,
    wiring: tuple[int, _Array, bool],
    budget: int,
    earlier: _Array | None,
    measured: tuple[_Array, int] | None,
) -> tuple[_Array, _Array, _Array, int, int]: ...
def calibrate(
    receiver: Receiver,
    means: _Array,
    snapshots: _Array,
    earlier: _Array,
    angle: float,
    elevation: float,
    chains_only: bool,
) -> tuple[_Array, float, float, float]: ...
def backends() -> tuple[str, ...]: ...
def to_float(mantissas: _Array, exponent: int) -> _Array: ...
def memory_sizes(
    antennas: int, chains: int, beams: tuple[int, int], sources: int, shifters: int, ports: int
) -> dict[str, int]: ...
def reconstruct_f32(shape: _Shape, means: _Array, toeplitz: bool) -> _Array: ...
def reconstruct_q15(
    shape: _Shape, means: _Array, exponent: int, toeplitz: bool
) -> tuple[_Array, int]: ...
def reconstruct_panel(
    tiling: tuple[tuple[int, int], ...], means: _Array, exponent: int | None, toeplitz: bool
) -> Any: ...
def apply_operator(shape: _Shape, table: _Array, means: _Array) -> _Array: ...
def subspace(method: int, array: _Array, sources: int, spacing: float) -> _Found: ...
def eigenvectors(array: _Array, sources: int) -> tuple[_Array, _Array, float, int]: ...
def music_spectrum(array: _Array, sources: int, spacing: float, angles: _Array) -> _Array: ...

OUT_OF_BUDGET: int
ALIASED: int
OUTSIDE: int
CHAIN_PHASES: int
FAINT_SOURCE: int
MARGINAL: int
EFFECTS: dict[str, int]
FAINT_ECHOES: int
PLAIN: int
DISGUISE: int
NO_DOUBT: int

_Scene: TypeAlias = tuple[_Array, _Array, float, float, int, int, int]

class Receiver:
    def __init__(self, described: CArray) -> None: ...
    def locate(
        self,
        means: _Array,
        snapshots: _Array,
        capacity: int,
        counting: bool,
        options: int,
        budget: int,
        earlier: _Scene | None,
        covariance: _Array | None = None,
    ) -> _Scene: ...

FLAT_SHARE: float

class Bearings:
    def __init__(self, described: Geometry, sector: Sector) -> None: ...
    def field(self) -> tuple[float, float]: ...
    def place(
        self, first: float, second: float
    ) -> tuple[float, float, float, float, bool, bool] | None: ...

class Tracker:
    def __init__(
        self,
        receiver: Receiver,
        capacity: int,
        options: int,
        budget: int,
        learn: bool = False,
        known: tuple[float, float] | None = None,
        beams: int = 0,
    ) -> None: ...
    def gains(self, with_std: bool) -> tuple[_Array, float]: ...
    def least_budget(self) -> int: ...
    def next_beams(self) -> _Array: ...
    def update(
        self, beams: _Array, means: _Array, snapshots: _Array, elapsed: int
    ) -> tuple[_Scene, _Array]: ...
