"""The strategy's constants."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Chosen on G22, G39, G61 and G72, on the D-Wave emulator, neal and descent."""

    # A backend solves a model with fewer variables as it is.
    least_variables: int = 100
    # Above this mean degree a chip gets cliques, and other backends get the cheapest flips.
    most_degree: float = 60.0

    # Flips are ranked by cost over the norm of their couplings, plus so much for each recent
    # offer, less so much Gumbel noise. The memory of an offer halves each round.
    staleness: float = 0.1
    noise: float = 0.2
    # A job that so large a share of gainful flips would fill gets the best by rank.
    gainful: float = 0.3
    # Otherwise a region grows only through this share of the variables, the best by rank.
    eligible: float = 0.8
    # Its next variable has the least rank·(rank, from 0 to 1) + age·(step at which it was met),
    # less its number of neighbours in the region: cycles are closed while there is room.
    rank: float = 5.0
    age: float = 1e-3
    # The work for one job on a chip: a unit for each variable that is tried, each chain that it
    # must touch, and each eight of its couplings. This much takes about 0.6 s.
    work: int = 32_000
    # The most regions in one job. They may overlap.
    regions: int = 16

    # So many of a region's best reads are crossed with the current solution, or decide which
    # variables share a bit.
    reads: int = 8
    # A job of shared bits has at most this share of the last job's bits, and at least so many.
    contraction: float = 0.6
    least_shared: int = 8

    # The energy by which the best read is provably above the optimum, over the sum of the norms,
    # is about 0.02 for descent and 0.001 for neal. Above the first figure, connected parts
    # are made four times smaller; below the second, twice as large.
    too_hard: float = 0.005
    too_easy: float = 0.0015
    least_part: int = 16


TUNING = Tuning()
