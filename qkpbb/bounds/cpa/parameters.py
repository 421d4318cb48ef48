"""Every tuned number of CPA. Those that a user may set are in options.py."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CpaParameters:
    """The tuned numbers of CPA.

    The first-order engine's rounds and step sizes were tuned on the standard problems, and checked on
    Group II and on generated problems with rules, signed profits or unit weights.
    The others were set by hand, unless they say otherwise.
    """

    # When a bound outside a tree has converged. The option `tailing` is the gain that counts as none.
    tailing_rounds: int = 50
    converged_violation: float = 1e-4  # above it, a bound that stands still is only on a plateau
    steps_without_cuts: int = 2000  # that then show whether the bound is clearly below the LP's value
    clearly_below: float = 1e-3  # as a share of the bound

    # Separation.
    lanczos_size: int = 130  # outside a tree, a smaller Y gets true eigenvectors
    lanczos_steps: int = 14  # and two more for each cut that is wanted
    integrality_tolerance: float = 1e-6  # sparse cuts leave out the items that are this close to 0 or 1
    thinned_violation: float = 0.3  # a thinned cut keeps this share of its violation

    # The first-order engine: steps and rounds.
    steps_per_round: int = 25
    steps_per_large_round: int = 10  # a large node lacks cuts more than steps
    large_items: int = 200  # a node with so many is large
    converging_steps: int = 1000  # over n, per round outside a tree: a small bound can afford to converge
    # A larger one takes fewer than in a tree. In longer rounds, Y dodges each cut by way of the pairs without
    # profit, so the cut is dropped as idle before the next ones have come, and the bound stays at the LP's.
    min_converging_steps: int = 10
    node_rounds: int = 200
    root_work: float = 6e10  # about a minute; the root gets as many rounds as fit in
    root_cuts: int = 500  # the size of the pool that is assumed for that
    # The bound's pace is its gain over the last rounds. A larger node needs more cuts, and so more patience.
    min_pace_rounds: int = 2
    items_per_pace_round: int = 25
    paces_ahead: int = 14  # a node goes on while so many more such gains would prune it

    # The first-order engine: step sizes. The primal ones are for a mean profit of 1.
    pair_step: float = 0.4
    item_step: float = 0.7  # over n
    item_weight: float = 4.0  # in that mean, an item's own profit counts so many times
    extrapolation: float = 0.5  # the textbook's 1 takes a fifth more steps
    # The dual ones are shares of the largest safe step for each block of rows.
    mccormick_share: float = 0.4
    product_share: float = 0.55
    cut_share: float = 0.8
    complement_share: float = 0.2  # of a product's step; with much more of these two, nodes diverge
    min_row_overlap: float = 1.5  # rows that point the same way divide `product_share`, at least by this
    damping_steps: int = 1000  # over so many, primal steps shrink and dual ones grow by a factor of sqrt(2)

    # The first-order engine: its LP.
    max_rules: int = 100  # besides conflicts; further ones are ignored
    conflict_penalty: int = 10  # times what a typical item can earn

    # The first-order engine: the cut pool. It is aggregated once it is past both of the first two limits.
    spare_cuts: int = 20  # beyond n
    small_pool: int = 80
    negligible_multiplier: float = 1e-6  # as a share of the largest; aggregation drops such cuts
    negligible_entry: float = 1e-3  # a cut with no larger entry on a child's items is not inherited

    # The first-order engine: the safe bound and the advice.
    balancing_sweeps: int = 5  # tuned on the standard problems; 3 to 10 do about as well
    settled_count_variance: float = 1.0  # below it, the count's fraction holds the bound up, so split on that

    # The first-order engine: the counted work of a round. The first three are per entry of Y.
    work_per_step: float = 0.6
    work_per_step_and_cut: float = 0.02
    work_besides_steps: float = 15.0
    work_per_round: float = 100_000.0

    # The simplex engine.
    simplex_node_rounds: int = 10
    simplex_root_rounds: int = 200_000  # over n^2, but no fewer than a node gets
    simplex_rounds_ahead: int = 2  # a node goes on while so many more, at the last one's pace, would prune it
    rounds_before_dense_cuts: int = 3  # in which the bound has stalled
    interior_point_rows: int = 4_000  # from a cold start with more rows, the interior-point method is quicker
    row_tolerance: float = 1e-6  # beyond it, a row is violated or slack
    binding_dual: float = 1e-9  # children inherit the cuts whose dual is larger
    work_per_simplex_iteration: float = 50_000.0


PARAMETERS = CpaParameters()
