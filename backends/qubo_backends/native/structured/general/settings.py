"""The general kernel's constants."""

from typing import NamedTuple


class Annealing(NamedTuple):
    """Chosen on the models of `benchmarks/constrained.py`. The softmax's widths are untuned."""

    num_stages: int = 8
    # The quantiles of the uphill moves at a local minimum that count as typical and as small.
    typical_and_small: tuple[float, float] = (0.3, 0.02)
    # The first and last temperatures, as shares of a typical and of a small uphill move.
    hot: float = 0.3
    cold: float = 0.15
    # Changing weights perturb a point as heat does, so models with hard rows run this much cooler.
    cooler_with_rows: float = 0.45
    # Double the first temperature until a sweep accepts `climbs`·√n uphill moves.
    climbs: float = 0.15
    most_doublings: int = 6
    # A read ends once it accepts less than one uphill move in this many sweeps.
    frozen_sweeps: int = 30
    # A violated row's weight grows by this share each sweep: fast at first, to find its size.
    first_growth: float = 0.3
    last_growth: float = 0.015
    # The same in stages of a few sweeps.
    probe_growth: float = 0.5
    # Decay balances growth when this many rows are violated on average.
    mean_violated: float = 0.2
    # While the point stays feasible, the decay speeds up by this factor each sweep.
    decay_acceleration: float = 1.3
    # No weight falls below this many temperatures.
    least_weight: float = 3.0
    # Added to any violation, in mean coefficients. Without it, a weight that is high enough to stop
    # a slight violation stops every move.
    violation_jump: float = 0.1
    # The width of the softmax that stands in for a `max`, in mean coefficients of its arguments.
    first_softness: float = 0.3
    last_softness: float = 0.05


class Feasibility(NamedTuple):
    """For annealing the violations alone. Chosen on colouring, SAT and market split models."""

    # Temperatures, the growth and the decay of weights, and the most weight, for a least of one.
    hot: float = 0.4
    cold: float = 0.12
    growth: float = 0.2
    decay: float = 0.005
    most: float = 100.0
    # The share of reads that keep all weights equal, without dense equalities and with them.
    equal_share: float = 0.1
    equal_share_with_table: float = 0.75
    cold_when_equal: float = 0.22


class Moves(NamedTuple):
    """Chosen on the models of `benchmarks/constrained.py`. `to_limit` and `swaps` are untuned."""

    # An ejection chain's length. A variable with many conflicts gets a link more for each.
    links: int = 12
    most_links: int = 96
    # A link is the best of `candidates` moves, which are sought among at most `scanned` members.
    candidates: int = 24
    scanned: int = 384
    # Draws to find the second variable of a pair.
    partner_draws: int = 8
    # The shares of a general integer's steps that go to the objective's minimum, to the limit of
    # a row, and by one. The rest have a log-uniform size.
    to_minimum: float = 0.2
    to_limit: float = 0.2
    by_one: float = 0.3
    # The share of a general integer's pairs that swap two values.
    swaps: float = 0.3
    # The share of exchanges that pass round three groups instead of two.
    rotations: float = 0.3
    # Of the moves off a schedule's critical path, this share is tried all the same.
    off_critical_path: float = 0.05


class Weighting(NamedTuple):
    """The tenure, rows and patience come from short runs on eleven files of the `wild` benchmark.

    Weights that decay, and Local-MIP's tenure of 3 to 12 steps, both did worse there.
    """

    # With fewer hard rows their weights tell little, so the search is used only for feasibility.
    least_rows: int = 12
    # Its work, as shares of the annealing's: a first turn, and a second if the first one paid.
    turns: tuple[float, float] = (0.2, 1.0)
    # A variable that has changed is tabu for up to this many steps.
    tenure: int = 2
    # A step looks for repairs of up to this many violated rows, until one is an improvement.
    rows: int = 8
    # The chance of staying at a local minimum while weights grow. Each turn draws one of these.
    patience: tuple[float, ...] = (0.7, 0.95, 1.0)
    # A fall in cost that counts as one, in mean coefficients.
    least_gain: float = 1e-6
    # The first price of cost in weighted violation, and how fast it follows the steps.
    first_price: float = 1e-3
    price_update: float = 0.1
    # A step that lowers the cost is the best of this many.
    cost_candidates: int = 50


class RecourseSettings(NamedTuple):
    """The margin and the chains' share come from four `wild` files. The rest are estimates."""

    # Each integer gets this many partners, from those that share the most rows through the reals.
    partners: int = 8
    # A violation of the reals' rows outweighs any cost, and few good paths lead through a cycle.
    severity: float = 1e9
    cycle_severity: float = 30.0
    # A tableau of more entries is left to HiGHS. That of a network, whose columns have about two
    # entries, stays sparse and can be larger. It takes up to 32 MB on each thread.
    largest_tableau: int = 300_000
    largest_network_tableau: int = 4_000_000
    network_entries: float = 2.5
    # The tableau is built afresh after this many pivots for each of its rows.
    pivots_per_row: int = 40
    # A solve that is under way when time is up gets this many pivots.
    last_pivots: int = 200
    perturbation: float = 1e-7
    # The margin on a move's budget, in mean costs of an integer.
    margin: float = 2.0
    # The tableau's suggestions make chains of other moves, so fewer chains are started by chance.
    chain_share: float = 0.2
    # The price of each suggested link is raised by a random share of up to this.
    noise: float = 1.0
    # An integer with this range is searched as a real, and is then repaired in so many sweeps.
    wide_range: int = 50
    repair_sweeps: int = 64


ANNEALING, FEASIBILITY, MOVES = Annealing(), Feasibility(), Moves()
WEIGHTING, RECOURSE = Weighting(), RecourseSettings()
