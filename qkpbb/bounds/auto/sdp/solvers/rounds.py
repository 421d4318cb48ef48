"""How long the low-rank method works on its cuts' multipliers, and when it tries for a certificate.

A certificate costs as much as many rounds. So the rounds go by their estimates, and one is tried only when
it may prune the node, or when further rounds would not pay.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qkpbb.bounds.auto.sdp.certificate.prover import Attempt, Prover
from qkpbb.bounds.auto.sdp.cuts.objective import CutObjective, CutStart, is_wide
from qkpbb.bounds.auto.sdp.model import Slabs
from qkpbb.bounds.auto.sdp.solvers.lowrank import LowRank, LowRankStart
from qkpbb.bounds.dense_rows import COUNT_ROW


@dataclass(frozen=True)
class CutRoundParameters:
    """The rounds with cuts.

    Those of hypermetric cuts were tuned on the k-cluster, diversity and signed problems, and their penalty
    scale on points on a circle. The rest was set by hand.
    """

    # McCormick inequalities: the rounds in each batch, after which a certificate is tried.
    batches: tuple[int, ...] = (7, 10, 14, 20, 28, 40)
    batches_without_cutoff: tuple[int, ...] = (100, 100)
    penalty_decay: float = 0.8  # from batch to batch, so that the multipliers settle
    min_promised_gain: float = 0.6  # the share of the gap that the best multipliers must promise to close
    min_batch_gain: float = 0.25  # and that the last batch must have closed

    # Hypermetric cuts: one round, and when the rounds end.
    steps_per_round: int = 10
    noise_per_round: float = 0.003
    min_rounds: int = 4
    min_trial_rounds: int = 24
    max_rounds: int = 150
    pace_rounds: int = 3  # the estimate's fall is measured over so many rounds...
    rounds_ahead: int = 12  # ... and must lead to the cutoff within so many

    # A try settles the multipliers by a long descent at a small penalty.
    max_tries: int = 3
    rounds_between_tries: int = 2
    settling_share: float = 0.3  # of the penalty
    settling_steps: int = 50
    steps_before_branching: int = 20  # in their place, if the node will stay open
    damping: float = 0.6  # after a try that fails, the penalty shrinks by this, and the descents grow

    # What a node learns for its descendants; see `CutObjective`.
    bias_heeded: float = 0.7  # the share of the bias by which an estimate must be below the cutoff
    bias_inherited: float = 0.6
    min_penalty_scale: float = 0.1
    steps_exponent: float = 0.25  # the steps are divided by the penalty scale to this power

    # Branching hardly lowers a wide node's bound, so its rounds go on for longer. That bound is what the
    # user sees, so it is settled and proven along the way, and at the end.
    wide_rounds_ahead: int = 120
    wide_settling_shares: tuple[float, ...] = (0.5, 0.3)
    wide_proving_rounds: tuple[int, ...] = (8, 32)


PARAMETERS = CutRoundParameters()


def rounds_of_mccormick(prover: Prover, solver: LowRank) -> bool:
    """Improve the McCormick inequalities' multipliers in batches, and return whether the node is done."""
    batches = PARAMETERS.batches if prover.cutoff > -math.inf else PARAMETERS.batches_without_cutoff
    last_estimate = math.inf
    for batch, rounds in enumerate(batches):
        if batch > 0:
            solver.perturb()
        for _ in range(rounds):
            promised = solver.update_multipliers(PARAMETERS.penalty_decay**batch, prover.meter)

        is_done, estimate = _prove_on_a_copy(prover, solver)
        if is_done:
            return True

        gap = estimate - prover.cutoff
        promises_little = estimate - promised < PARAMETERS.min_promised_gain * gap
        has_stalled = last_estimate - estimate < PARAMETERS.min_batch_gain * gap
        if gap < math.inf and (promises_little or has_stalled):
            break
        last_estimate = estimate
    return False


def rounds_of_cuts(prover: Prover, start: LowRankStart | None, is_trial: bool = False) -> LowRank:
    """Separate hypermetric cuts while their pace would soon prune the node, and return the solver.

    What they prove is in the prover's evaluation. A trial takes more rounds before it gives up.
    """
    sub = prover.sub
    objective = CutObjective(sub)
    objective.only_prunes = not is_trial  # a trial is judged by the bound that it proves
    if start and isinstance(start.cuts, CutStart):
        prover.evaluation.cuts_inherited += objective.inherit(start.cuts, start.items)
        objective.bias *= PARAMETERS.bias_inherited
    elif start and sub.min_count == sub.max_count:
        # The centred matrix takes over what the count's multiplier did.
        multipliers = start.slab_multipliers.copy()
        multipliers[COUNT_ROW] = 0
        start = replace(start, slab_multipliers=multipliers)

    # The rules on two items are equations here, and need no slabs.
    is_pair_rule = None if sub.rules is None else np.diff(sub.rules.starts) == 2
    solver = LowRank(objective, Slabs.of(sub, skipped=is_pair_rule), start, prover.report)
    _HypermetricRounds(prover, solver, objective, is_trial).run()
    return solver


class _HypermetricRounds:
    """The rounds of hypermetric cuts at one node.

    The rounds are short, so their multipliers are noisy and their estimates too low. Hence a *try* first
    settles the multipliers, by one long descent at a small penalty, and only then asks for a certificate.
    """

    def __init__(self, prover: Prover, solver: LowRank, objective: CutObjective, is_trial: bool) -> None:
        self._prover = prover
        self._solver = solver
        self._objective = objective
        self._is_trial = is_trial
        self._is_wide = is_wide(prover.sub)
        self._cutoff = prover.cutoff

        self._estimates: list[float] = []  # one for each round
        self._settled_estimate: float | None = None  # that of the last try
        self._tries = 0
        self._next_try = PARAMETERS.rounds_between_tries  # not before this round

    def run(self) -> None:
        """Run rounds until the node is done, they no longer pay, or the tries are used up."""
        while self._tries < PARAMETERS.max_tries:
            self._run_round()
            target = self._cutoff - PARAMETERS.bias_heeded * self._objective.bias
            is_last = self._is_hopeless(target)

            if self._is_wide_proof_due(is_last):
                is_over = self._prove_wide_node() or is_last
            elif is_last or self._may_prune(target):
                is_over = self._try_to_prune(is_last)
            else:
                is_over = False
            if is_over:
                break
        self._adapt_penalty_scale()

    def _penalty_share(self) -> float:
        return self._objective.penalty_scale * PARAMETERS.damping**self._tries

    def _run_round(self) -> None:
        """Renew the cuts, and update their multipliers after a short descent."""
        solver = self._solver
        objective = self._objective
        if self._estimates or self._is_trial:  # otherwise the first round is for the inherited cuts
            solver.perturb(PARAMETERS.noise_per_round)
            self._prover.evaluation.cuts += objective.separate(solver.vectors)
            if self._is_wide:
                solver.work += objective.separation_work

        steps = PARAMETERS.steps_per_round / PARAMETERS.damping**self._tries
        steps /= objective.penalty_scale**PARAMETERS.steps_exponent
        estimate = solver.update_multipliers(self._penalty_share(), self._prover.meter, int(steps))
        self._estimates.append(estimate)

    def _is_hopeless(self, target: float) -> bool:
        """Return whether the estimates fall too slowly to reach the target, or the rounds are used up."""
        estimates = self._estimates
        if len(estimates) >= PARAMETERS.max_rounds or not math.isfinite(estimates[-1]):
            return True
        min_rounds = PARAMETERS.min_trial_rounds if self._is_trial else PARAMETERS.min_rounds
        if len(estimates) < min_rounds:
            return False

        pace = (estimates[-1 - PARAMETERS.pace_rounds] - estimates[-1]) / PARAMETERS.pace_rounds
        rounds_ahead = PARAMETERS.wide_rounds_ahead if self._is_wide else PARAMETERS.rounds_ahead
        expected_fall = max(0.0, rounds_ahead * pace)
        return expected_fall < estimates[-1] - target < math.inf

    def _may_prune(self, target: float) -> bool:
        """Return whether a try is due, and the last two estimates are below the target."""
        return len(self._estimates) >= self._next_try and max(self._estimates[-2:]) < target

    def _try_to_prune(self, is_last: bool) -> bool:
        """Settle the multipliers, and prove their bound if that is of use. Return whether the rounds end."""
        estimate = self._estimates[-1]
        steps = PARAMETERS.steps_before_branching if estimate > self._cutoff else PARAMETERS.settling_steps
        share = self._penalty_share() * PARAMETERS.settling_share
        self._settled_estimate = self._solver.update_multipliers(share, self._prover.meter, steps)
        self._tries += 1
        self._next_try = len(self._estimates) + PARAMETERS.rounds_between_tries

        if is_last or self._settled_estimate < self._cutoff or self._tries == PARAMETERS.max_tries:
            attempt = _prove_on_a_copy(self._prover, self._solver)
            self._settled_estimate = attempt.estimate
            if attempt.is_done or is_last:
                return True

        self._objective.bias = max(0.0, self._settled_estimate - estimate)
        return False

    def _is_wide_proof_due(self, is_last: bool) -> bool:
        """Return whether this is a wide node that will stay open, and whose bound should now be proven."""
        is_due = is_last or len(self._estimates) in PARAMETERS.wide_proving_rounds
        return self._is_wide and is_due and self._estimates[-1] > self._cutoff

    def _prove_wide_node(self) -> bool:
        """Settle the multipliers in stages, and prove their bound. Return whether the node is done."""
        for settling_share in PARAMETERS.wide_settling_shares:
            share = self._penalty_share() * settling_share
            self._solver.update_multipliers(share, self._prover.meter, PARAMETERS.settling_steps)
        return _prove_on_a_copy(self._prover, self._solver).is_done

    def _adapt_penalty_scale(self) -> None:
        """Lower the descendants' penalty if the noise was larger than the gap, or else let it recover.

        Noise can drown a tiny gap, as with points on a circle.
        """
        if self._settled_estimate is None:
            return
        noise = self._settled_estimate - self._estimates[-1]
        gap = max(abs(self._settled_estimate - self._cutoff), self._estimates[0] - self._cutoff)

        scale = self._objective.penalty_scale
        if noise > gap:
            self._objective.penalty_scale = max(PARAMETERS.min_penalty_scale, scale * PARAMETERS.damping)
        else:
            self._objective.penalty_scale = min(1.0, scale / PARAMETERS.damping**0.5)


def _prove_on_a_copy(prover: Prover, solver: LowRank) -> Attempt:
    """Try for a certificate with a copy of the solver.

    Converging with the cuts' multipliers held would spoil the vectors for further rounds.
    """
    fork = solver.fork()
    attempt = prover.converge_and_prove(fork)
    prover.evaluation.work += fork.work
    return attempt
