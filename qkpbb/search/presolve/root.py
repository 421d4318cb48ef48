"""From the user's problem to the subproblem that presolve begins with."""

from typing import NamedTuple

from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.subproblem import Subproblem
from qkpbb.search.checkpoint import lacks_products
from qkpbb.search.presolve.points.plan import plan_points
from qkpbb.search.presolve.points.quotas import Quotas
from qkpbb.search.presolve.products import Products
from qkpbb.search.presolve.shrink import is_shrunk_by_bounds
from qkpbb.search.settings import Settings


class Root(NamedTuple):
    """Where a run begins. It has a subproblem, or else quotas.

    Attributes:
        problem: the user's, with the matrix of its distances if it has points and needs that.
        sub: the whole problem as a subproblem. None for points whose matrix is never built.
        quotas: for such points, their rules. A step of presolve makes the core from them.
    """

    problem: Instance
    sub: Subproblem | None
    quotas: Quotas | None


def prepare_root(problem: Instance, settings: Settings) -> Root:
    """Decide whether points need their matrix, and take out the items that are products of others."""
    if exact_form(problem).points:
        problem, quotas = plan_points(problem, _purpose_of_all_pairs(problem, settings))
        if quotas:
            return Root(problem, None, quotas)

    products = None
    if _takes_out_products(settings):
        products = Products.among(exact_form(problem), settings.wanted)
    if products:
        return Root(problem, products.root_without(problem, settings.wanted), None)
    return Root(problem, Subproblem.of(problem, settings.wanted), None)


def _purpose_of_all_pairs(problem: Instance, settings: Settings) -> str | None:
    """Say what needs the distances of all points, if anything does."""
    if settings.checkpoint is not None:
        return "a checkpoint"
    if not is_shrunk_by_bounds(settings, problem.n):
        return "a search without presolve"
    return None


def _takes_out_products(settings: Settings) -> bool:
    """A stored search goes on over the items that it began with, whatever the settings say now."""
    as_stored = None if settings.checkpoint is None else lacks_products(settings.checkpoint)
    return bool(settings.presolve) if as_stored is None else as_stored
