"""The constants of the strategy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each was set by hand, one at a time, from gaps after 30 submissions to neal.

    The models were those of `benchmarks devices`, a few MIPLIB files and seeded models of each
    structure. Limits on work are counts and not seconds, so that a seed fixes the run.
    """

    # The neighbourhood.
    # Sample at most max(this, n) moves of each pairwise kind in a round.
    moves_of_a_kind: int = 3000
    # Join at most this many pairs of moves that offset each other in a tight row.
    joined_pairs: int = 500
    # One round takes an integer this far, or as far again from zero as it is.
    integer_reach: int = 1023
    # An integer that a definition reads, with at most this many values, has a move for each value.
    most_values: int = 32
    # The lengths of the runs of cities that an Or-opt move carries, as they are drawn.
    or_opt_runs: tuple[int, ...] = (1, 1, 2, 3)
    # The tour moves of one kind rearrange at most this many positions in all.
    tour_positions: int = 40_000
    # Start times are propagated only while binaries times their rows stay below this.
    propagation_work: int = 2_000_000
    # The pairs of one sub-QUBO may touch about this many definitions in all.
    pair_work: int = 400_000
    # A round looks for this many compound moves, for these seconds as a `Budget` counts them.
    # As many attempts in a row that find nothing new also end it.
    compound_moves: int = 24
    compound_seconds: float = 0.25
    # A smaller program than this gets those seconds in proportion.
    compound_non_zeros: int = 300
    region_seconds: float = 1e-3
    slope_scaling_steps: int = 5
    # How many integers an attempt releases: at first, and the factors on that after a quick
    # attempt and after a slow one. And the share of attempts that hold unused ones too.
    first_region: float = 15.0
    region_factors: tuple[float, float] = (1.05, 0.9)
    share_holding_all: float = 0.3

    # The first weights, as shares of a typical move's cost: beside a multiplier, and without one.
    weight_share: float = 0.25
    counting_weight_share: float = 0.5
    # The stiffest trajectory's first weights are this many times the softest's.
    stiffest: float = 4.0
    # The limits of the relaxation behind the first multipliers.
    relaxation_non_zeros: int = 100_000
    relaxation_iterations: int = 10_000
    frank_wolfe_steps: int = 4

    # Each round multiplies a row's weight: if it is broken; if another is, and a feasible point is
    # being sought; and if none is. A weight stays within `weight_range` times its first value.
    broken_factor: float = 1.3
    seeking_factor: float = 1.1
    feasible_factor: float = 0.7
    weight_range: float = 1e6
    # Each round adds this share of a row's excess to its margin, for an inequality and an equality.
    margin_step: float = 0.6
    equality_margin_step: float = 0.3
    # In that update, a miss counts as at least the first of these, and a slack at most the second.
    least_miss: float = 0.1
    most_slack: float = 0.2
    # Two moves that both lower a row count the same saving twice. Add back this share of the less.
    double_saving: float = 0.5
    # With more simultaneous moves than this, a counting row's weight is at least `exact_penalty`
    # times what a move gains by raising it.
    many_choices: int = 300
    exact_penalty: float = 1.1
    # The corner of a maximum is rounded over a width drawn from this range, in typical moves.
    smoothing: tuple[float, float] = (0.08, 0.6)

    # Two conflicting moves that gain nothing still cost this share of a typical move together.
    least_conflict_penalty: float = 0.25
    # The factors on the conflict penalties after a round whose best reads broke them or kept them,
    # and the range of their product.
    conflict_factors: tuple[float, float] = (1.4, 0.93)
    conflict_range: tuple[float, float] = (0.5, 20.0)
    # Where that product starts in a run of `few_rounds`, except on a chip, which lacks the range.
    hasty_conflict_scale: float = 3.0

    # Selection. A sub-QUBO up to this size is grown one move at a time, from a pool that is
    # `pool_factor` times as large, or `usual_pool` if that is less and still enough.
    largest_grown: int = 100
    pool_factor: int = 8
    usual_pool: int = 300
    # A larger one is cut to this many couplings plus so many a move, as judged from a sample.
    # Larger ones take a local annealer four times as long, which pays only in `few_rounds`.
    couplings: int = 10_000
    couplings_in_few_rounds: int = 40_000
    couplings_per_move: int = 20
    density_sample: int = 100
    # In units of the spread of the best costs: the noise on a move's rank, and what the rank loses
    # for each recent offer of the move and for each conflict with a move already taken.
    rank_noise: float = 0.3
    repeat_penalty: float = 0.35
    overlap_penalty: float = 0.2
    # An offer counts as recent for this many rounds.
    memory: int = 3

    # Sizes. On a chip, a larger clique loses more by its chains than it gains by its bits.
    clique: int = 20
    clique_with_long_chains: int = 14
    few_rounds: int = 5
    most_trajectories: int = 8
    most_subqubos: int = 32
    # A trajectory gets one sub-QUBO for each so many times its size in simultaneous moves.
    choices_per_bit: int = 3
    # Elsewhere, large sub-QUBOs cover ground and small ones are solved well however rugged.
    sizes: tuple[int, ...] = (20_000, 64, 48, 32, 32, 24, 24, 20)
    # Start times are propagated anew for each pair of moves in a sub-QUBO.
    largest_with_propagation: int = 24
    # The trust region. A trajectory offers fewer moves after a round that gained less than this
    # share of what its QUBOs promised, and otherwise more: by these factors, down to this size.
    trusted_share: float = 0.1
    trust_factors: tuple[float, float] = (0.6, 1.4)
    smallest_trusted: int = 5
    # Only this many reads of a sub-QUBO, those of lowest energy, are rescored.
    rescored_reads: int = 128

    # Kicks. This many rounds without progress are a stall, and one more if weights must fall.
    patience: int = 2
    compound_patience: int = 4
    # A kick makes up to this share of the simultaneous moves, and at most `largest_kick`.
    kick_share: float = 0.3
    largest_kick: int = 18
    # The chance that a kick starts from the best solution of all, and not the trajectory's own.
    restart_from_best: float = 0.5
    # After this many infeasible rounds in a row, all weights rise as they did at first.
    infeasible_rounds: int = 4


TUNING = Tuning()
