"""Every table that --table writes reads again, as the same people with the same columns."""

import random

import pandas as pd
import pytest

import qkpbb
from qkpbb.problem.instance import survey_of
from qkpbb.report.table_file import save_table

NAMES = ["Ann", "Lee, Bo", "Cy; Jr", "Zoë", "O'Neil", "=Di", "#Ed", "team", "cost", "Hal K.", "7", "a|b"]
TITLES = ["name", "Name", "item", "team", "chosen", "from", "to", "notes (a; b)", "your name and weight", "4"]
CELLS = ["", "1", "2,5", "3.5", "a; b", "x|y", "weight", "two\nlines", "a\tb", "Ann"]


def made_up_roster(rng):
    """Return a frame with awkward names, titles and cells."""
    names = rng.sample(NAMES, rng.randint(2, 8))
    if rng.random() < 0.3:
        names = list(map(str, rng.sample(range(1, 12), len(names))))
    titles = rng.sample(TITLES, rng.randint(0, 4))
    rows = []
    for name in names:
        others = [other for other in names if other != name]
        likes = " & ".join(rng.sample(others, rng.randint(1, min(3, len(others)))))
        rows.append([name, likes, rng.randint(1, 99), rng.choice("ab"), *rng.choices(CELLS, k=len(titles))])
    return pd.DataFrame(rows, columns=["who", "likes", "mark", "side", *titles])


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("seed", range(40))
def test_a_written_table_reads_again_with_any_flags(seed, ending, tmp_path):
    roster = made_up_roster(random.Random(seed))
    names = tuple(roster.who)
    first = qkpbb.read(roster, item_column="who", wishes="likes", balance="mark,side")
    table = tmp_path / f"answer.{ending}"
    if seed % 4:
        save_table(table, first, qkpbb.split(first, 2, node_limit=0))
        mark = "team"
    else:
        save_table(table, first, qkpbb.solve(first, node_limit=0))
        mark = "chosen"

    for options in ({"count": 2}, {"groups": f"{mark}=:1"}, {"together": "side"}, {"limits": "mark=99"}):
        assert qkpbb.read(table, **options).names == names

    again = qkpbb.read(table, wishes="likes", balance="mark,side")
    assert again.names == names
    assert survey_of(again).wishes.by_item == survey_of(first).wishes.by_item
    assert again.value(names[:2]) == pytest.approx(first.value(names[:2]))


@pytest.fixture
def second_round(save, run, tmp_path):
    """Return a function that splits a roster into pairs, and then its table with other flags."""

    def second_round(content, first_flags, second_flags):
        table = tmp_path / "teams.csv"
        assert run("split", save(content), "--count", 2, *first_flags.split(), "--table", table)[0] == 0
        return run("split", table, "--count", 2, *second_flags.split())

    return second_round


IDS = "student,name,partner,mark\n1,Ann,2,5\n2,Bo,1,6\n3,Cy,4,8\n4,Di,3,1\n"


@pytest.mark.parametrize(
    "flags", ["--wishes 3", "--wishes partner --item-column 1", "--balance 4=2", "--together 3"]
)
def test_a_place_is_refused_since_the_columns_have_moved(flags, second_round):
    code, _, err = second_round(IDS, "--item-column 1 --wishes 3", flags)
    assert code and "give the column's title" in err and "'partner', 'mark'" in err


def test_ids_keep_naming_the_rows_beside_the_users_own_column_of_names(second_round):
    code, out, _ = second_round(IDS, "--item-column student --wishes partner", "--wishes partner")
    assert code == 0 and "objective    4" in out


def test_the_first_rounds_column_of_names_is_said_to_be_gone(second_round):
    flags = "--item-column student --wishes partner"
    assert "leave out --item-column" in second_round(IDS, flags, flags)[2]


def test_wishes_never_go_by_the_written_row_numbers(second_round):
    content = "student,partner,mark\n1,2,5\n2,1,6\n3,1,8\n4,3,1\n"
    code, _, err = second_round(content, "--balance mark", "--wishes partner")
    assert code and "which column holds the names or ids" in err


def test_a_solutions_table_with_other_profits_goes_by_its_numbers(read):
    content = (
        "item,name,chosen,weight,own_profit,profit_with_chosen,gain\n0,a,true,1,5,0,2\n1,b,false,2,7,0,3\n"
    )
    assert read(content, capacity=2, profit_column="gain").names is None
    problem = read(content, capacity=2)
    assert problem.names == ("a", "b") and list(problem.item_profits) == [5, 7]


def test_written_costs_are_never_maximised_unasked(read):
    content = "item,name,team,own_cost,cost_with_team\n0,a,1,5,0\n1,b,2,7,0\n2,c,2,4,0\n"
    assert read(content, count=1, minimize=True).names == ("a", "b", "c")
    with pytest.raises(qkpbb.InputError, match="no column 'profit'"):
        read(content, count=1)
