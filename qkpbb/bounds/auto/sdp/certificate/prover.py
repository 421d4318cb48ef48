"""Turn a solver's multipliers into what is known of a node: its bound, its fixings, or its best solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from qkpbb.bounds.auto.sdp.certificate.cholesky import SLOW_SIZE, Certificate, certify_near
from qkpbb.bounds.auto.sdp.certificate.enumeration import finish
from qkpbb.bounds.auto.sdp.model import Moments, Quadratic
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
    """When a node is enumerated. Set by hand."""

    max_enumerated_items: int = 90  # that probing leaves free


PARAMETERS = ProverParameters()

_ENUMERATION_WORK = 1e7
_SHARP = 0.05  # a share of the distance to the cutoff, for nodes whose proofs are too dear to try twice

Listener = Callable[[Quadratic, Floats, Evaluation], None]  # gets each certificate, and what it shows


class Prover:
    """Its methods return True once the node is closed or much smaller."""

    def __init__(
        self, sub: Subproblem, cutoff: float, meter: Meter, enumerate_small: bool, threads: int,
        listener: Listener | None = None,
    ):  # fmt: skip
        self.sub = normal_form(sub)
        self.cutoff, self.meter, self.threads = cutoff, meter, threads
        self._enumerate = enumerate_small and sub.n <= 1.5 * PARAMETERS.max_enumerated_items
        self._listener = listener
        self.objective = PlainObjective(self.sub)
        self.evaluation = Evaluation(value=math.inf, work=500_000)

    def report(self, work: float, estimate: float) -> None:
        self.meter.report(self.sub, work, self.evaluation.value, estimate)

    def converge_and_prove(self, solver: LowRank) -> tuple[bool, float]:
        """Also returns the estimate of the bound. The solver works closely only if a rough proof fails."""
        for sharpness in solver.objective.sharpnesses if self.sub.n <= SLOW_SIZE else (_SHARP,):
            estimate = solver.converge(self.cutoff, sharpness, self.meter)
            self.evaluation.rounds += 1
            if self.sub.n > SLOW_SIZE:  # nothing can be reported from inside a factorisation
                self.report(self.sub.n**3 / 100, estimate)
            quadratic, y = self.meter.wait_for(solver.lagrangian, slow=self.sub.n > 2 * SLOW_SIZE)
            done = self.prove(quadratic, y, estimate, Moments.of_vectors(solver.vectors).point)
            del quadratic
            if done or self.evaluation.value - estimate <= 0.3 * abs(estimate - self.cutoff) < math.inf:
                break
            if solver.objective.only_prunes and estimate > self.cutoff:
                break
        return done, estimate

    def accept(self, quadratic: Quadratic, y: Floats, certificate: Certificate) -> None:
        probed = certificate.probe(self.cutoff, self.meter)
        self.evaluation.merge(probed)
        if self._listener:
            self._listener(quadratic, y + certificate.shift, probed)

    def prove(self, quadratic: Quadratic, y: Floats, estimate: float, point: Floats) -> bool:
        sub, cutoff, evaluation = self.sub, self.cutoff, self.evaluation
        certificate = certify_near(quadratic, y, estimate, point, cutoff, self.meter)
        if certificate is None:
            return False
        self.accept(quadratic, y, certificate)
        self.report(0, evaluation.value)
        if evaluation.value < cutoff:
            return True
        left = sub.n - evaluation.fixed_count(sub.n, cutoff)
        if self._enumerate and left <= PARAMETERS.max_enumerated_items:
            listed = finish(sub, certificate, cutoff, _ENUMERATION_WORK, self.meter)
            evaluation.merge(listed)
            if listed.solution is not None or listed.value < math.inf:
                return True
        return left <= (1 - WORTH_REPEATING) * sub.n
