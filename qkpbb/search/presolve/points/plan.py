"""Decide whether a problem of points can do without the matrix of its distances."""

from typing import NamedTuple

from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.search.presolve.points.exactness import exact_if_possible
from qkpbb.search.presolve.points.quotas import Quotas
from qkpbb.search.presolve.points.recognition import quotas_of


class PointsPlan(NamedTuple):
    """The problem to solve, and its quotas if the tangent bound applies. Without them, it has its matrix."""

    problem: Instance
    quotas: Quotas | None


def plan_points(instance: Instance, needs_matrix: str | None) -> PointsPlan:
    """Find the problem's quotas, or else build its matrix. A problem without points is left as it is.

    Args:
        needs_matrix: in words, what needs the matrix whatever the rules are, such as "a proof".

    Raises:
        TooLargeError: if the matrix is needed and does not fit. The message names what needs it.
    """
    points = exact_form(instance).points
    if not points:
        return PointsPlan(instance, None)
    if points.factor < 0:
        needs_matrix = "minimising distances"

    if needs_matrix is None:
        quotas = quotas_of(exact_form(instance))
        if isinstance(quotas, str):
            needs_matrix = quotas
        elif points.n > 0:
            return PointsPlan(exact_if_possible(instance, max(0, quotas.max_count)), quotas)

    if needs_matrix is not None:
        points.check_fits(needs_matrix)
    return PointsPlan(with_form(exact_if_possible(instance, None), pairs=points.matrix), None)
