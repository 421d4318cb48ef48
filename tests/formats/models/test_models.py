"""Models as other solvers write them."""

import re

import pyscipopt
import pytest

import qkpbb
from tests.formats.samples import LP, MPS
from tests.helpers import assert_same_problem


def test_names_with_hyphens_in_brackets(read, six):
    assert_same_problem(read(LP.replace("oak", "x[old-oak]")), six)


@pytest.mark.parametrize("ending", [".lp", ".mps"])
@pytest.mark.parametrize("sign", [1, -1])
def test_we_read_what_scip_writes(tmp_path, six, ending, sign):
    model = pyscipopt.Model()
    model.hideOutput()
    x, total = [model.addVar(name, "B") for name in six.names], model.addVar("total", lb=None)
    profit = pyscipopt.quicksum(p * x[i] * x[j] for (i, j), p in six.profits.todok().items())
    model.addCons(sign * total <= profit)
    model.addCons(pyscipopt.quicksum(w * item for w, item in zip(six.weights, x, strict=True)) <= 12)
    model.setObjective(total, "maximize" if sign > 0 else "minimize")
    model.writeProblem(str(tmp_path / f"model{ending}"), verbose=False)
    result = qkpbb.solve(qkpbb.read(tmp_path / f"model{ending}"))
    assert (result.objective, sorted(result.names)) == (96, ["ash", "fir", "oak"])


@pytest.mark.parametrize("fault", [("t free", "t >= 0"), (">= 0", "<= 0"), ("a + b <=", "a + b + t <=")])
def test_only_a_true_stand_in_for_the_objective_is_taken_for_one(read, fault):
    model = "max\n t\nst\n - t + [ 3 a * b ] >= 0\n a + b <= 2\nbounds\n t free\nbin\n a b\nend\n"
    assert read(model).value([0, 1]) == 3
    with pytest.raises(qkpbb.InputError, match="quadratic constraint"):
        read(model.replace(*fault))


def test_a_sense_in_a_comment(read, six):
    text = "*SENSE:Maximize\n" + MPS.replace("OBJSENSE MAX\n", "")
    with pytest.raises(qkpbb.InputError, match="--sense max"):
        read(text)
    assert_same_problem(read(text, sense="max"), six)
    negated = re.sub(r"(gain|QUADOBJ\n \w+ \w+|\n \w{3} (?:ash|fir|box)) (?=\d)", r"\1 -", text)
    assert_same_problem(read(negated), six)
