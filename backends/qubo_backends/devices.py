"""Device profiles: what each machine takes, and where that figure comes from.

Pass `profile=` a name from `PROFILES`, or a profile of your own, most easily made with
`dataclasses.replace`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from qubo_backends.arguments import real_number, whole_number
from qubo_backends.errors import InputError, unknown_name
from qubo_backends.precision import Precision, Range


@dataclass(frozen=True, kw_only=True)
class Profile:
    """What every device states."""

    title: str
    source: str = "the user"
    # The smallest coefficient that still counts, as a fraction of the largest.
    resolution: float = 0.0

    def __post_init__(self) -> None:
        real_number("resolution", self.resolution, least=0, most=1)


@dataclass(frozen=True, kw_only=True)
class LatticeProfile(Profile):
    """A device whose qubits are coupled to a few neighbours only."""

    topology: Literal["pegasus", "zephyr", "king"]
    # The 16 of Pegasus P16, the 12 of Zephyr Z12, or the side of a King's graph.
    size: int
    precision: Precision
    max_reads: int  # in one call
    # The clique that the compiler plans for, where dead qubits put the ideal one out of reach.
    working_clique: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("size", self.size, least=2)
        if self.topology not in ("pegasus", "zephyr", "king"):
            raise unknown_name("topology", self.topology, ["pegasus", "zephyr", "king"])

    @property
    def num_qubits(self) -> int:
        size = self.size
        return {
            "pegasus": 8 * (3 * size - 1) * (size - 1),
            "zephyr": 16 * size * (2 * size + 1),
            "king": size * size,
        }[self.topology]

    @property
    def degree(self) -> int:
        return {"pegasus": 15, "zephyr": 20, "king": 8}[self.topology]

    @property
    def largest_clique(self) -> int:
        """On a device with no defects."""
        return ideal_clique(self.topology, self.size)

    @property
    def checked_clique(self) -> int:
        """On the graph that the offline check and the emulator use."""
        return self.largest_clique


class Defects(NamedTuple):
    """A seeded draw of dead qubits and couplers, and the largest clique that it leaves."""

    qubits: int
    couplers: int
    seed: int
    clique: int


# Stand-ins for Advantage_system4, Advantage2_system1 and Advantage2_system4. The numbers of dead
# qubits are D-Wave's. The couplers and seeds were chosen to leave the same largest clique as in
# public copies of those chips' graphs.
_DEFECTS = {
    ("pegasus", 16): Defects(13, 12, 1, 177),
    ("zephyr", 12): Defects(223, 150, 1, 106),
    ("zephyr", 6): Defects(46, 15, 6, 78),
}


@dataclass(frozen=True, kw_only=True)
class DWaveProfile(LatticeProfile):
    """A D-Wave QPU. Times are in microseconds."""

    max_reads: int = 10_000
    annealing_time: Range = (0.5, 2000.0)
    readout_time: Range = (17.0, 235.4)  # the shortest and the longest
    # (qubits, share of the longest readout), interpolated on logarithmic scales.
    readout_curve: tuple[Range, ...] = (
        (1, 0.148),
        (5.8, 0.317),
        (53, 0.568),
        (515, 0.915),
        (1458, 1.0),
    )
    programming_time: float = 15_100.0  # once a job, with its thermalization
    delay_time: float = 20.6  # after each read
    max_run_time: float = 1_000_000.0
    # The emulator's last temperature, in the units of the coefficients. At 0 it cools until frozen.
    temperature: float = 0.198
    # Whether the offline check and the emulator leave out as many qubits as a real chip lacks.
    has_defects: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        real_number("temperature", self.temperature, least=0)

    @property
    def defects(self) -> Defects | None:
        """None too for a size of chip that D-Wave does not offer."""
        return _DEFECTS.get((self.topology, self.size)) if self.has_defects else None

    @property
    def checked_clique(self) -> int:
        return self.defects.clique if self.defects else self.largest_clique

    def read_time(self, qubits: int, annealing_time: float) -> float:
        """The time for one read of so many qubits: the anneal, the readout and the delay."""
        share = np.exp(np.interp(np.log(qubits), *np.log(self.readout_curve).T))
        shortest, longest = self.readout_time
        return annealing_time + max(shortest, float(share) * longest) + self.delay_time


@dataclass(frozen=True, kw_only=True)
class CmosProfile(LatticeProfile):
    """A machine of Hitachi's Annealing Cloud Web."""

    type: int
    max_reads: int = 10
    max_steps: int = 100
    max_step_length: int = 1000


@dataclass(frozen=True, kw_only=True)
class DigitalAnnealerProfile(Profile):
    """A generation of Fujitsu's Digital Annealer. Every pair of variables may be coupled."""

    max_variables: int
    precision: Precision
    # The version in the service's routes. None for a generation that is no longer offered.
    api: str | None = None
    # A request holds 2 GB, and a term takes up to 50 bytes of it.
    max_couplings: int = 40_000_000
    max_reads: int = 1024
    max_seconds: int = 3600


@dataclass(frozen=True, kw_only=True)
class HybridProfile(Profile):
    """Leap's hybrid solver for binary models."""

    max_variables: int
    max_biases: int
    # (variables, seconds), interpolated.
    least_seconds: tuple[tuple[float, float], ...]
    max_seconds: float


@dataclass(frozen=True, kw_only=True)
class CqmProfile(Profile):
    """Leap's hybrid solver for constrained models."""

    max_variables: int = 5_000_000
    max_constraints: int = 100_000
    max_biases: int = 750_000_000
    max_quadratic_variables: int = 15_000_000  # summed over the constraints
    max_real_biases: int = 75_000_000
    # The shortest run is the larger of `least_seconds` and the sum of the other three.
    least_seconds: float = 5.0
    seconds_per_variable: float = 1.57e-4
    seconds_per_bias: float = 4.65e-6
    seconds_per_cell: float = 6.44e-9  # variables × constraints
    max_seconds: float = 24 * 3600


@dataclass(frozen=True, kw_only=True)
class StrideProfile(Profile):
    """Leap's hybrid solver for nonlinear models."""

    max_variables: int = 52_428_800 // 8  # the decisions' state, at 8 bytes each
    max_nodes: int = 2_000_000
    max_state_bytes: int = 786_432_000
    # The shortest run is the larger of `least_seconds` and the sum of the other four.
    least_seconds: float = 5.0
    seconds_offset: float = 0.01268
    seconds_per_node: float = 8.3068e-5
    seconds_per_byte: float = 2.838e-10
    seconds_per_node_byte: float = 2.1098e-12
    max_seconds: float = 24 * 3600


def ideal_clique(topology: str, size: int) -> int:
    """The largest clique that our constructions embed in a lattice with no defects."""
    pegasus = 12 * (size - 1) if size > 2 else 10
    return {"pegasus": pegasus, "zephyr": 16 * size - 8, "king": size + 1}[topology]


_OCEAN = "D-Wave's Ocean documentation; the noise is its figure for the older 2X"
_ADVANTAGE = DWaveProfile(
    title="Advantage",
    source=_OCEAN,
    topology="pegasus",
    size=16,
    precision=Precision(
        kind="analog", linear=(-4, 4), quadratic=(-2, 1), quadratic_sum=(-18, 15), noise=0.01
    ),
    resolution=0.02,
    working_clique=160,
)
_ADVANTAGE2 = DWaveProfile(
    title="Advantage2",
    source=f"{_OCEAN}; the ranges are from one public reading of Advantage2_system1",
    topology="zephyr",
    size=12,
    precision=replace(_ADVANTAGE.precision, linear=(-6, 6), quadratic_sum=(-13, 10)),
    resolution=0.02,
    working_clique=100,
    readout_time=(17.0, 101.0),
    programming_time=34_600.0,
    delay_time=60.6,
    temperature=0.115,
)
_HYBRID = HybridProfile(
    title="Leap hybrid BQM solver",
    source="the example values in D-Wave's Ocean documentation",
    max_variables=1_000_000,
    max_biases=200_000_000,
    least_seconds=((1024, 3), (4096, 10), (10_000, 40), (30_000, 200), (100_000, 600)),
    max_seconds=24 * 3600,
)
_CQM = CqmProfile(title="Leap hybrid CQM solver", source=_HYBRID.source)
_STRIDE = StrideProfile(title="Leap Stride solver", source=_HYBRID.source)

_GEN4 = DigitalAnnealerProfile(
    title="Digital Annealer, generation 4",
    source="Fujitsu's user guide, and public clients of the service",
    max_variables=100_000,
    # The hardware is wider, but coefficients travel as JSON doubles.
    precision=Precision.integers(2**52),
    resolution=2.0**-52,
    api="v4",
)
_GEN3 = replace(_GEN4, title="Digital Annealer, generation 3", api="v3c")
_GEN2 = DigitalAnnealerProfile(
    title="Digital Annealer, generation 2",
    source="Fujitsu's user guide; 16-bit couplings at full size are assumed",
    max_variables=8192,
    precision=Precision(kind="integer", linear=(1 - 2**25, 2**25 - 1), quadratic=(-32767, 32767)),
    resolution=2.0**-15,
)
_GEN1 = replace(
    _GEN2,
    title="Digital Annealer, generation 1",
    source="a summary of Aramon et al.",
    max_variables=1024,
)

_HITACHI = "the Annealing Cloud Web reference, and public clients of the service"
_TYPE4 = CmosProfile(
    title="Hitachi type 4, GPU",
    source=_HITACHI,
    type=4,
    topology="king",
    size=512,
    # It takes any float32, so the scale is ours to choose.
    precision=Precision(kind="float32", linear=(-1, 1), quadratic=(-1, 1)),
    # Chains freeze long before rounding matters: finer terms arrive, but are not annealed well.
    resolution=1e-3,
)
_TYPE3 = replace(
    _TYPE4,
    title="Hitachi type 3, GPU",
    type=3,
    # It takes any int32. Five spare bits keep a site's energy change within one too.
    precision=Precision.integers(2**26),
)
_TYPE5 = replace(
    _TYPE4,
    title="Hitachi type 5, CMOS",
    type=5,
    size=384,
    precision=Precision.integers(7),
    resolution=0.5 / 7,
)

# By backend. The first profile of each is its default.
PROFILES: Mapping[str, Mapping[str, Profile]] = {
    "dwave": {"advantage": _ADVANTAGE, "advantage2": _ADVANTAGE2},
    "leap-hybrid": {"bqm": _HYBRID},
    "leap-cqm": {"cqm": _CQM},
    "leap-stride": {"nl": _STRIDE},
    "digital-annealer": {"gen4": _GEN4, "gen3": _GEN3, "gen2": _GEN2, "gen1": _GEN1},
    "cmos": {"type4": _TYPE4, "type3": _TYPE3, "type5": _TYPE5},
}

ProfileT = TypeVar("ProfileT", bound=Profile)


def device_profiles() -> list[tuple[str, str]]:
    """Every (backend, profile) pair, for `get_backend(backend, profile=profile)`."""
    return [(backend, name) for backend, profiles in PROFILES.items() for name in profiles]


def choose_profile(backend: str, choice: object, kind: type[ProfileT]) -> ProfileT:
    """The profile that a backend's `profile=` option stands for."""
    known = PROFILES[backend]
    if choice is None:
        choice = next(iter(known))
    if isinstance(choice, str):
        if choice.lower() not in known:
            raise unknown_name(f"{backend} profile", choice, known)
        choice = known[choice.lower()]
    if not isinstance(choice, kind):
        raise InputError(
            f"profile must be one of {', '.join(known)}, or a {kind.__name__}; "
            f"got {type(choice).__name__}."
        )
    return choice
