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
    x = [model.addVar(name, "B") for name in six.names]
    total = model.addVar("total", lb=None)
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


@pytest.mark.parametrize(
    ("text", "section"),
    [
        (LP.replace("End", "PWLObj\n oak: (0, 0) (1, 9)\nEnd"), "PWLObj"),
        (LP.replace("End", "Gencons\n g: oak = OR ( elm , fir )\nEnd"), "Gencons"),
        (LP.replace("End", "Scenario dry\nBounds\n oak <= 0\nEnd"), "Scenario dry"),
        (LP.replace("End", "Favourites\n oak\nEnd"), "Favourites"),
        (LP.replace("Bounds", "Soft Rows\n r: oak + elm <= 1\nBounds"), "Soft Rows"),
        (MPS.replace("ROWS", "OBJSIDE\n MAX\nROWS"), "OBJSIDE"),
        (MPS.replace("OBJSENSE MAX", "GOAL\n MAX"), "GOAL"),
        (MPS.replace("ENDATA", "PRIORITIES\n oak 1\nENDATA"), "PRIORITIES"),
    ],
)
def test_an_unknown_section_is_named(read, text, section):
    with pytest.raises(qkpbb.InputError, match=f"a section '?{section}"):
        read(text)


def test_two_sets_of_bounds_are_refused(read):
    with pytest.raises(qkpbb.InputError, match="BOUNDS has two sets, 'b' and 'other'"):
        read(MPS.replace("QUADOBJ", " UP other fir 0\nQUADOBJ"))


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (MPS.replace("OBJSENSE MAX", "OBJSEN\n MAX"), 96),
        (MPS.replace(" L room", " N tally\n L room").replace("ash room 3", "ash room 3 tally 1"), 96),
        (MPS.replace("ROWS", "OBJNAME gain\nROWS\n N tally"), 96),
        (
            MPS.replace(" L room", " L room\n E unit").replace(
                "RHS", " one gain 50 unit 1\nRHS\n rhs unit 1"
            ),
            146,
        ),
        (LP.replace("Bounds", " oak + ash + fir - Rg = 1\nBounds\n -1 <= Rg <= 0"), 53),
        (LP.replace("Bounds", " oak + ash + fir + slack = 1\nBounds"), 53),
        (LP.replace("gain: 10 oak", "[ 0 oak * oak" + "\n + 0 oak * elm" * 20_000 + " ] + 10 oak"), 96),
        ("* #variable= 3\nmin: -3 x1 +2 x2 -5 x2 ~x3 -1 x3 ;\n-1 x1 -1 x2\n +1 ~x3 >= -1 ;\n", 6),
    ],
    ids=range(8),
)
def test_what_modelling_tools_write(read, text, optimum):
    assert qkpbb.solve(read(text)).objective == optimum


def test_opb_takes_no_longer_products(read):
    with pytest.raises(qkpbb.InputError, match=r"line 2: .* a product of 3 variables"):
        read("* #variable= 3\nmin: +1 x1 x2 x3 ;\n")


def test_qplib_s_type_2_is_binary_whatever_its_bounds(read):
    parts = "two QMN maximize 2 1 2_1_8 1 0 0 1e30 0 0 1e30 0 2 0 0 0 0 0 0 0"
    assert qkpbb.solve(read(parts.replace(" ", "\n").replace("_", " "))).objective == 6


def test_spellings_that_solvers_accept(read):
    model = "Maximize\n 3 a + 2 b + [ 4 a * b ] / {}\nSubject To\n a + b == 2\nBinary\n a b\nEnd\n"
    assert qkpbb.solve(read(model.format(2))).objective == 7
    with pytest.raises(qkpbb.InputError, match="not by / 20"):
        read(model.format(20))
    fortran = "NAME m\nROWS\n N obj\n L room\nCOLUMNS\n x obj -7.0D0 room 1\n"
    fortran += "RHS\n rhs room 1.D0\nBOUNDS\n BV x 1\nENDATA\n"
    assert qkpbb.solve(read(fortran)).cost == -7


def test_scip_s_scaled_objective_and_long_names(tmp_path, read):
    model = pyscipopt.Model()
    model.hideOutput()
    a = model.addVar("x1", "B")
    b = model.addVar("x2", "B")
    model.addCons(a + b <= 1)
    model.setObjective(-0.5 * a - 1.25 * b + 3)
    model.writeProblem(str(tmp_path / "m.opb"), verbose=False)
    assert qkpbb.solve(qkpbb.read(tmp_path / "m.opb")).cost == pytest.approx(1.75)
    names = ("\u05d0" * 200, "b")
    qkpbb.write(qkpbb.Instance([[1, 2], [0, 3]], [1, 1], 2, names=names), tmp_path / "m.mps")
    model.readProblem(str(tmp_path / "m.mps"))
    assert qkpbb.read(tmp_path / "m.mps").names == names


def test_a_model_that_states_no_sense(read, caplog):
    text = (
        "NAME BLANK\nROWS\n N OBJROW\n L room\nCOLUMNS\n a OBJROW 6 room 2\n b OBJROW 5 room 3\n"
        "RHS\n RHS room 4\nBOUNDS\n BV BOUND a\n BV BOUND b\nENDATA\n"
    )
    with pytest.raises(qkpbb.InputError, match="--sense max or --sense min"):
        read(text)
    assert qkpbb.solve(read(text, sense="max")).objective == 6
    assert "--sense" not in caplog.text
    assert read(text.replace("L room", "G room")).value([0, 1]) == -11
    assert "for a maximum, give --sense max" in caplog.text


def with_rows(rows):
    return f"max\n 2 a - b\nst\n {rows}\nbin\n a b\nend\n"


def test_a_constant_that_an_equation_fixes_is_exact(read):
    problem = read(with_rows("3 third = 1\n b + 3 third >= 1"))
    assert problem.fits([0])


@pytest.mark.parametrize("row", ["a + b - [ 1 ] <= 0", "a + b + [ 2 ] / 2 <= 2"])
def test_a_constant_in_brackets_gets_their_factor(read, row):
    problem = read(with_rows(row))
    assert problem.fits([0])
    assert not problem.fits([0, 1])


def test_an_infinity_with_two_signs_is_no_number(read):
    with pytest.raises(qkpbb.InputError, match="a limit must be a number, not '--inf'"):
        read(with_rows("a + b <= --inf"))
