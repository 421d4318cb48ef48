"""Turn a solver's multipliers into what is known of a node: its bound, its fixings, or its best solutions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from qkpbb.bounds.auto.sdp.certificate.cholesky import Certificate, certify_near, is_slow
from qkpbb.bounds.auto.sdp.certificate.enumeration import enumerate_node
from qkpbb.bounds.auto.sdp.model import Quadratic
from qkpbb.bounds.auto.sdp.moments import Moments
from qkpbb.bounds.auto.sdp.solvers.lowrank import LowRank
from qkpbb.bounds.auto.sdp.solvers.terms import PlainObjective
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.problem.normal_form import normal_form
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.meter import Meter


@dataclass(frozen=True)
class ProverParameters:
    """When a node is enumerated, and how often a certificate is tried. Set by hand."""

    max_enumerated_items: int = 90  # that probing leaves free
    enumerated_node_factor: float = 1.5  # before probing, the node may have this many times as many
    enumeration_work: float = 1e7  # after which it gives up

    single_try_accuracy: float = 0.05  # a share of the gap, for nodes whose proofs are too dear to try twice
    tolerated_excess: float = 0.3  # a bound within this share of the gap from its estimate is not tried again
    background_items: int = 3000  # with more, even building the quadratic may miss a deadline

    setup_work: int = 500_000  # counted for each node
    cubic_work_divisor: float = 100  # a slow factorisation is announced as n^3 over this


PARAMETERS = ProverParameters()

# Gets the quadratic and the y of each certificate, and what probing with it has shown.
CertificateListener = Callable[[Quadratic, Floats, Evaluation], None]


def max_items_to_enumerate() -> int:
    """Return the size of the largest node that may be enumerated, if probing fixes enough of it."""
    return int(PARAMETERS.enumerated_node_factor * PARAMETERS.max_enumerated_items)


class Attempt(NamedTuple):
    """The outcome of trying for a certificate."""

    is_done: bool  # the node is closed, or much smaller
    estimate: float  # the solver's, of the bound


class Prover:
    """Holds a node in its normal form, and gathers in `evaluation` all that is proven about it."""

    def __init__(
        self,
        sub: Subproblem,
        cutoff: float,
        meter: Meter,
        enumerate_small: bool,
        threads: int,
        listener: CertificateListener | None = None,
    ) -> None:
        self.sub = normal_form(sub)
        self.cutoff = cutoff
        self.meter = meter
        self.threads = threads
        self.objective = PlainObjective(self.sub)
        self.evaluation = Evaluation(value=math.inf, work=PARAMETERS.setup_work)

        self._may_enumerate = enumerate_small and sub.n <= max_items_to_enumerate()
        self._listener = listener

    def report(self, work: float, estimate: float) -> None:
        """Tell the run of further work, of the proven bound, and of an estimate."""
        self.meter.report(self.sub, work, self.evaluation.value, estimate)

    def converge_and_prove(self, solver: LowRank) -> Attempt:
        """Let the solver converge roughly, and try for a certificate. Work more closely only if need be."""
        accuracies = solver.objective.accuracies
        if is_slow(self.sub.n):
            accuracies = (PARAMETERS.single_try_accuracy,)

        for accuracy in accuracies:
            estimate = solver.converge(self.cutoff, accuracy, self.meter)
            self.evaluation.rounds += 1
            is_done = self._prove_from(solver, estimate)
            cannot_help = solver.objective.only_prunes and estimate > self.cutoff
            if is_done or cannot_help or self._is_bound_near(estimate):
                break
        return Attempt(is_done, estimate)

    def prove(self, quadratic: Quadratic, y: Floats, estimate: float, point: Floats) -> bool:
        """Certify multipliers, probe, and enumerate if little is left. Return whether the node is done."""
        certificate = certify_near(quadratic, y, estimate, point, self.cutoff, self.meter)
        if certificate is None:
            return False
        self.accept(quadratic, y, certificate)
        self.report(0, self.evaluation.value)
        if self.evaluation.value < self.cutoff:
            return True

        n = self.sub.n
        free_count = n - self.evaluation.fixed_count(n, self.cutoff)
        if self._may_enumerate and free_count <= PARAMETERS.max_enumerated_items:
            found = enumerate_node(
                self.sub, certificate, self.cutoff, PARAMETERS.enumeration_work, self.meter
            )
            self.evaluation.merge(found)
            # Even an unfinished search may have found a solution, and so have raised the cutoff.
            if found.is_enumerated or found.solution is not None:
                return True
        return free_count <= (1 - WORTH_REPEATING) * n

    def accept(self, quadratic: Quadratic, y: Floats, certificate: Certificate) -> None:
        """Probe with a certificate, and add what it shows to the evaluation."""
        probed = certificate.probe(self.cutoff, self.meter)
        self.evaluation.merge(probed)
        if self._listener is not None:
            self._listener(quadratic, y + certificate.shift, probed)

    def _prove_from(self, solver: LowRank, estimate: float) -> bool:
        """Prove what the solver's present multipliers show, and return whether the node is done."""
        n = self.sub.n
        if is_slow(n):  # nothing can be reported from inside a factorisation
            self.report(n**3 / PARAMETERS.cubic_work_divisor, estimate)
        quadratic, y = self.meter.wait_for(solver.lagrangian, slow=n > PARAMETERS.background_items)
        return self.prove(quadratic, y, estimate, Moments.of_vectors(solver.vectors).point)

    def _is_bound_near(self, estimate: float) -> bool:
        """Return whether the proven bound is so near the estimate that a closer solve would gain little."""
        gap = abs(estimate - self.cutoff)
        return gap < math.inf and self.evaluation.value - estimate <= PARAMETERS.tolerated_excess * gap
