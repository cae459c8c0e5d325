"""The arrays that the general kernel works on. Each `first` and `end` delimits a list."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.structs import Struct, array_of
from qubo_backends.native.structured.records import ARC, EVENT, MEMBER, Records, record
from qubo_backends.program.arrays import Ints

# How a row is charged: by an adaptive weight on its violation, by a fixed weight on its violation
# or on the square of that, or by its activity. A GUIDE steers the search and is no true cost.
HARD, SOFT, SQUARED, COST, GUIDE = range(5)

# A conflict is a row that forbids one combination of two binaries. A variable's entries in
# conflicts come last. Its `group`, `label` row and `definition` are −1 if it has none.
VARIABLE = record(
    "lower upper curvature",
    "first first_conflict end first_coupling end_coupling group label definition",
)
# A variable's place in a row. Its terms are the products that it is part of there, and its
# opponent is the other variable of a conflict.
ENTRY = record("coefficient", "first_term end_term row opponent")
TERM = record("coefficient", "power")
# `committed` is the activity before the move that is being tried. `unit` is the mean coefficient,
# and `jump` is added to any violation. `place` is the row's position in `State.violated`.
ROW = record(
    "activity lower upper weight jump committed unit",
    "kind conflict first end place definition",
)
# A softmax of width `softness`, times `slope`, goes into the GUIDE row if there is one.
DEFINITION = record("softness slope", "target operator whole first end guide_row queued")
# `constant` plus the activity of `row`, which is −1 for none.
ARGUMENT = record("constant", "row")
# A variable of the recourse's linear program: `least` and `most` are its own bounds, and `lower`
# and `upper` those that its limits leave. A limit's ends are less the sum of its shifts.
LP_VARIABLE = record("cost least most lower upper value", "first end")
LIMIT = record("lower upper shift", "first end")
# Each unit of an integer adds this amount to a limit on the variable `limited`.
CAPACITY = record("amount", "variable limit limited")
PENDING = record("value", "variable")
CHANGE = record("old step", "variable")
LOGGED = record("activity", "row")


class SearchModel(Struct):
    """What all reads of a model share."""

    variables: Records = array_of(VARIABLE)
    decisions: Ints = array_of(np.int32)
    entries: Records = array_of(ENTRY)
    members: Records = array_of(MEMBER)
    terms: Records = array_of(TERM)
    # Each term's other variables, `num_cofactors` at a time.
    cofactors: Ints = array_of(np.int32)
    num_cofactors: int = 0

    # With their first weights. The first rows sum their entries, and start from these constants.
    # The activities of the others are set by routines.
    rows: Records = array_of(ROW)
    row_constants: Floats = array_of(float)
    # The rows that hold the cost and the violation of the recourse, if the model has any.
    recourse_cost_row: int = -1
    recourse_violation_row: int = -1

    linear: Floats = array_of(float)
    constant: float = 0.0
    couplings: Records = array_of(MEMBER)
    # The couplings again, as a flat matrix, if that is small.
    dense_couplings: Floats = array_of(float)
    # No move can bring the cost of the rows, the definitions and the recourse below this.
    least_row_cost: float = 0.0

    # Each one-hot group's variables, in the order of their labels.
    group_starts: Ints = array_of(np.int64)
    group_members: Ints = array_of(np.int64)

    definitions: Records = array_of(DEFINITION)
    arguments: Records = array_of(ARGUMENT)

    # The meet-in-the-middle table. The members of the surrogate row are rows.
    surrogate: Records = array_of(MEMBER)
    table_keys: Floats = array_of(float)
    # For each key, a few unit steps: ±(variable + 1), or zero for none.
    table_steps: Ints = array_of(np.int32)

    # Difference constraints. The last event is the origin, which stays at time zero.
    arcs: Records = array_of(ARC)
    arc_members: Records = array_of(MEMBER)
    events: Records = array_of(EVENT)
    whole_times: int = 0


class State(SearchModel):
    """One read's point, the move that it is trying, and the settings of its current stage."""

    # With a last entry of one, which pads short products.
    values: Floats = array_of(float)
    # The member of each group that is on.
    chosen: Ints = array_of(np.int64)
    # The gradients of the quadratic objective and of the weighted conflicts, at the last commit.
    gradient: Floats = array_of(float)
    conflict_gradient: Floats = array_of(float)
    # `cost` includes `row_cost`, which includes `guide_cost`.
    cost: float = 0.0
    row_cost: float = 0.0
    guide_cost: float = 0.0
    violated: Ints = array_of(np.int32)
    num_violated: int = 0
    # Of the hard rows that are not conflicts, before `weight_scale`.
    weighted_violation: float = 0.0
    # A move is judged by `cost_scale·cost_rise + weight_scale·violation_rise`.
    cost_scale: float = 1.0
    weight_scale: float = 1.0

    # The changes to apply next, and the best candidates for that so far.
    pending: Records = array_of(PENDING)
    num_pending: int = 0
    candidate: Records = array_of(PENDING)
    candidate_size: int = 0
    candidate_rise: float = 0.0
    # The row that is being repaired, and the change that it needs. Zero stands for any change.
    focus: int = 0
    wanted: float = 0.0
    # The variable that a routine is to move, and the step that it drew.
    mover: int = 0
    drawn_step: float = 0.0

    # The compound move so far, and the undo log of its rows.
    changes: Records = array_of(CHANGE)
    num_changes: int = 0
    log: Records = array_of(LOGGED)
    num_logged: int = 0
    cost_rise: float = 0.0
    violation_rise: float = 0.0
    # A variable that the compound move has changed is locked, and so is one that is tabu.
    touched: Ints = array_of(np.int8)
    tabu_until: Ints = array_of(np.int64)
    step: int = 0

    # The best point: with the fewest violated rows, and then the lowest true cost.
    best: Floats = array_of(float)
    best_violated: int = 0
    best_cost: float = math.inf
    # A list that holds every variable that differs from `best`.
    strayed: Ints = array_of(np.int32)
    has_strayed: Ints = array_of(np.int8)
    num_strayed: int = 0

    # A heap of the definitions to evaluate, and how much of the log has been searched for them.
    queue: Ints = array_of(np.int32)
    num_queued: int = 0
    num_scanned: int = 0
    # Multiplies every definition's softness.
    softness_scale: float = 0.0

    # A recourse routine reads the budget, above which it may answer infinity, and sets the rest.
    # It may leave pending changes, as a suggestion for the next link.
    recourse_budget: float = math.inf
    recourse_cost: float = 0.0
    recourse_violation: float = 0.0
    # How far past the budget a move may go, in case later links win that back.
    recourse_margin: float = 0.0

    # For `simplex.py`. Each basic variable is its line of the tableau times the non-basic ones.
    lp_variables: Records = array_of(LP_VARIABLE)
    lp_limits: Records = array_of(LIMIT)
    lp_shifts: Records = array_of(MEMBER)
    lp_capacities: Records = array_of(CAPACITY)
    # The first tableau's entries by their flat place, and its reduced costs in units of `lp_unit`.
    lp_entries: Records = array_of(MEMBER)
    lp_costs: Floats = array_of(float)
    lp_unit: float = 1.0
    tableau: Floats = array_of(float)
    reduced_costs: Floats = array_of(float)
    basic: Any = array_of(np.int32)
    nonbasic: Any = array_of(np.int32)
    pivot_columns: Any = array_of(np.int32)
    pivots_left: int = 0

    # For `longest_paths.py`.
    gaps: Floats = array_of(float)
    # The variables of the arcs that hold up a costly event, or that are violated.
    critical: Ints = array_of(np.int8)

    # The addresses of the routines that this model needs, or zero.
    propagate: int = 0
    trace_focus: int = 0
    draw_integer_step: int = 0
    propose_exchange: int = 0
    propose_from_table: int = 0
    solve_recourse: int = 0
    after_commit: int = 0

    # The stage. Its weights are for a violation of one `unit`.
    num_sweeps: int = 0
    temperature: float = 0.0
    cooling: float = 1.0
    growth: float = 0.0
    decay: float = 0.0
    least_weight: float = 0.0
    most_weight: float = math.inf
    # The work that goes into chains, over the work that goes into other moves.
    chain_share: float = 0.0
    target: float = -math.inf
    # For weighting: the chance of staying at a local minimum, and a fall in cost that counts.
    patience: float = 0.0
    least_gain: float = 0.0
    # If it has room, this collects the cost of the uphill moves that break no row.
    rises: Floats = array_of(float)
    num_rises: int = 0

    random: Any = array_of(np.uint64)
    stop: Any = array_of(np.uint8)
    # `work` is about the number of entries visited, and stands in for the clock.
    work: int = 0
    work_limit: int = 0
    refresh_at: int = 0
    num_moves: int = 0
    num_climbs: int = 0
