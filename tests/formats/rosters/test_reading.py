"""Rosters as people keep them are read rightly, or refused with advice that works."""

import shlex

import pandas as pd
import pytest

import qkpbb
from qkpbb.formats.rosters.cells import CellReader
from qkpbb.problem import limits
from qkpbb.problem.instance import survey_of

WHO = "Who would you like to work with? (up to 3, comma-separated)"
SKILL = "Your skill (1 = none, 5 = expert)"
SURVEY = f"""\
Timestamp,Email,What's your name?,"{WHO}","{SKILL}",Not with
9/1/2025 10:01,ann@example.org,Ann Lee,"Bob Ray, cy  dunn",4,no
9/1/2025 10:02,bob@example.org,Bob Ray,Ann Lee and Bob Ray,2,N/A
9/1/2025 10:04,cy@example.org,Cy Dunn ,None,,nobody
9/1/2025 10:07,di@example.org,Di Fox,,6,Bob Ray
"""


def wishes_in(problem):
    """Return the points of each wish, by the two names."""
    names = problem.names or range(problem.n)
    by_item = survey_of(problem).wishes.by_item
    return {
        (names[item], names[other]): points for item in range(problem.n) for other, points in by_item[item]
    }


def refusal(read, content, **options):
    with pytest.raises(qkpbb.InputError) as error:
        read(content, **options)
    return error.value.cause


@pytest.mark.parametrize("wishes, balance", [(f"{WHO}=2,not with=-3", f"{SKILL}=0.5"), ("4=2, 6=-3", "5=.5")])
def test_a_surveys_questions_go_by_their_titles_or_places(wishes, balance, read, caplog):
    problem = read(SURVEY, item_column="3", wishes=wishes, balance=balance)
    assert wishes_in(problem) == {
        ("Ann Lee", "Bob Ray"): 2,
        ("Ann Lee", "Cy Dunn"): 2,
        ("Bob Ray", "Ann Lee"): 2,
        ("Di Fox", "Bob Ray"): -3,
    }
    assert problem.value(["Cy Dunn", "Di Fox"]) == pytest.approx(-0.5 * (6 - 4) ** 2 / (8 / 3))
    assert "not used: the column 'Timestamp', the column 'Email'\n" in caplog.text
    assert "a wish for oneself is left out: see 'Bob Ray'" in caplog.text


@pytest.mark.parametrize(
    "content, wishes, first_name",
    [
        (SURVEY, WHO, "Ann Lee"),
        (SURVEY.replace("cy  dunn", "Cy Dunn").replace("What's your name?", "Full name"), WHO, "Ann Lee"),
        ('Student,ID,Partner\n"Lee, Ann",7,"Ray, Bob"\n"Ray, Bob",9,"Lee,Ann"\n', "partner", "Lee, Ann"),
        ("name,mail,partner\nAnn,a@x.org,b@x.org\nBob,b@x.org,A@x.org\n", "partner", "a@x.org"),
    ],
)
def test_wishes_that_go_by_another_column_get_advice_that_works(content, wishes, first_name, read):
    column = shlex.split(refusal(read, content, wishes=wishes).partition("--item-column")[2])[0]
    assert read(content, wishes=wishes, item_column=column).names[0] == first_name


def test_names_may_be_joined_from_two_columns(read, caplog):
    content = "First,Last,likes\nAnn,Lee,Ann Fox\nAnn,Fox,\nCher,,ann lee\n"
    assert "'first name,last name'" in refusal(read, content, wishes="likes")
    caplog.clear()
    problem = read(content, wishes="likes", item_column="first, last")
    assert wishes_in(problem) == {("Ann Lee", "Ann Fox"): 1, ("Cher", "Ann Lee"): 1}
    assert not caplog.text


@pytest.mark.parametrize(
    "cell, items",
    [
        ("lee,ann / BO", [0, 2]),
        ("Lee, Ann, Ann", [0, 1]),
        ("Kit and Co and Bo", [3, 2]),
        ("Bo;\nAnn;", [2, 1]),
        ("['Lee, Ann', 'Bo']", [0, 2]),
        ("set()", []),
    ],
)
def test_a_cell_is_cut_into_the_names_that_the_roster_has(cell, items):
    assert CellReader(["Lee, Ann", "Ann", "Bo", "Kit and Co"]).read(cell) == (items, [], False)


@pytest.mark.parametrize(
    "cell, message",
    [
        ("Bob Rey", "unknown item 'Bob Rey': did you mean 'Bob Ray'?"),
        ("Ray Bob", "did you mean 'Bob Ray'?"),
        ("Ann", "did you mean 'Ann Lee' or 'Ann Fox'?"),
        ("Zq; Bob Ray; Qz", "(also unknown: 'Qz' on line 2)"),
    ],
)
def test_an_unknown_name_is_refused_with_the_nearest(cell, message, read):
    assert message in refusal(read, f"name,likes\nAnn Lee,{cell}\nAnn Fox,\nBob Ray,\n", wishes="likes")


def test_a_cell_that_can_be_cut_in_two_ways_is_refused(read):
    content = "name,likes\nA,A/B/C\nA/B,\nB/C,\nC,\n"
    assert "in two ways" in refusal(read, content, wishes="likes")


@pytest.mark.parametrize(
    "content",
    [
        "id,likes\n3,1;2\n1,2;3\n2,\n",  # half of the rows split at semicolons
        "id;likes\n3;1,2\n1;2,3\n2;\n",
        "id\tlikes\n3\t1 2\n1\t2.0, 3\n2\t\n",
    ],
)
def test_names_may_be_numbers(content, read):
    assert set(wishes_in(read(content, wishes="likes"))) == {("3", "1"), ("3", "2"), ("1", "2"), ("1", "3")}


def test_a_roster_is_no_matrix_by_chance(read):
    assert read("name,mark\nMark,1\nAnn,2\nBo,3\n", balance="mark").names == ("Mark", "Ann", "Bo")
    assert read("pupil,side,q1,q2\nAnn,a,1,2\nBo,b,3,4\n", balance="side").names == ("Ann", "Bo")


def test_a_last_row_of_averages_is_nobody(read):
    content = "name,side,mark\nAnn,a,1\nBo,b,2\nSoma,b,6\nAverage,,3\n"
    assert "'Average' sums up the others, averages them" in refusal(read, content, balance="mark")
    assert read(content, balance="mark", totals="skip").names == ("Ann", "Bo", "Soma")
    assert read(content, balance="mark", totals="keep").n == 4


def test_people_who_have_not_answered_are_neither_headings_nor_footnotes(read):
    rows = ["AJ,,", "Ann,Bo,1", "Bo,,", "Cy,Ann,2", "Hal K.,,", "Ana de la Cruz,,", "* as of May,,"]
    problem = read("\n".join(["name,likes,mark", *rows]), wishes="likes")
    assert problem.names == ("AJ", "Ann", "Bo", "Cy", "Hal K.", "Ana de la Cruz")


def test_a_workbook_is_a_roster_too(tmp_path):
    columns = {"id": [101, 102, 103], "likes": [102, "101, 103", None], "mark": [1.5, None, 2.5]}
    pd.DataFrame(columns).to_excel(tmp_path / "class.xlsx", index=False)
    problem = qkpbb.read(tmp_path / "class.xlsx", wishes="likes", balance="mark")
    assert set(wishes_in(problem)) == {("101", "102"), ("102", "101"), ("102", "103")}
    assert problem.value(["101", "102"]) == 2 - 1


@pytest.mark.parametrize(
    "cells, flag, summary",
    [
        (["1", "2", "n/a", "2"], "c", {"sum": 3, "mean": 1.5}),
        (["1", "2", "", "2"], "c:mix", {"mix": {"1": 1, "2": 1}}),
        (["60 kg", "70 kg", "80 kg", "9 kg"], "c", {"sum": 210, "mean": 70}),
        (["5a", "5b", "5A ", "5c"], "c", {"mix": {"5a": 2, "5b": 1}}),
        (["x", "", "", "X"], "c", {"mix": {"(blank)": 2, "x": 1}}),
        (["7", "7", "", "7"], "c", {"sum": 14, "mean": 7, "cost": 0}),
        (["", "", "", ""], "c", {"mix": {}, "cost": 0}),
    ],
)
def test_a_balanced_column_holds_numbers_or_categories(cells, flag, summary, read):
    rows = [f"{name},{cell}" for name, cell in zip(["Ann", "Bo", "Cy", "Di"], cells, strict=True)]
    (column,) = survey_of(read("\n".join(["name,c", *rows]), balance=flag)).balanced
    assert summary.items() <= column.summary_of([0, 1, 2]).items()


def test_balanced_weights_stay_the_weights_unless_some_are_missing(read):
    assert list(read("name,weight\nAnn,60\nBo,70\n", balance="weight").weights) == [60, 70]
    assert read("name,weight\nAnn,60\nBo,70\nCy,\n", balance="weight").weights is None


def test_a_word_for_no_household_ties_nobody(read, caplog):
    problem = read("name,home\nAnn,n/a\nBo,n/a\nCy,Elm\nDi, elm\n", together="home")
    assert problem.fits(["Ann"]) and problem.fits(["Cy", "Di"]) and not problem.fits(["Cy"])
    assert "counts as a blank: 'n/a'" in caplog.text


def test_somebody_who_answers_twice_is_pointed_out(read, caplog):
    read("name,mark\nAnn Lee,1\nBo,2\nann  lee,3\n", balance="mark")
    assert "if two are one, delete a row: 'Ann Lee', 'ann  lee'" in caplog.text


@pytest.mark.parametrize(
    "options, message",
    [
        ({"wishes": "lik"}, "for 'likes', give its whole title or its place, 2"),
        ({"wishes": "likes=many"}, "takes a number such as 2"),
        ({"wishes": "likes=1,3"}, "write a decimal with a point"),
        ({"wishes": "likes,2"}, "names 'likes' twice"),
        ({"wishes": "likes:mix"}, "goes with --balance"),
        ({"wishes": pd.Series(["Bo"])}, "takes the titles of columns"),
        ({"together": {"likes": 1}}, "takes the titles of columns"),
        ({"least_wishes": 1}, "goes with --wishes"),
        ({"wishes": "likes", "least_wishes": -1}, "least wishes"),
        ({"balance": "mark"}, "has numbers, and also 'absent'"),
        ({"balance": "mark:mix=-1"}, "must not be negative"),
    ],
)
def test_a_wrong_option_is_refused(options, message, read):
    assert message in refusal(read, "name,likes,mark\nAnn,Bo,1\nBo,,2\nCy,,absent\n", **options)


def test_a_balance_has_a_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BALANCED_ITEMS", 2)
    with pytest.raises(qkpbb.TooLargeError, match="takes 2 items"):
        read("name,mark\nAnn,1\nBo,2\nCy,3\n", balance="mark")


def test_a_program_may_read_names_alone(read):
    problem = read("name,home\nAnn,Elm\nBo,Oak\nCy,Elm\nDi,\n", pairs="from,to\nAnn,Di\n")
    assert qkpbb.split(problem, [2, 2]).names == [["Ann", "Di"], ["Bo", "Cy"]]
    assert qkpbb.read(pd.DataFrame({"name": ["Ann Lee", "Bo"]})).names == ("Ann Lee", "Bo")


PARTNERS = pd.DataFrame({"student": [1, 2, 3, 4], "partner": [2, 1, 1, 3], "gpa": [3.2, 3.8, 2.9, 3.0]})


@pytest.mark.parametrize("frame", [PARTNERS, PARTNERS.sort_values("gpa"), PARTNERS[:3]])
def test_wishes_never_go_by_row_numbers_unasked(frame, save):
    for given in (frame, save(frame.to_csv(), "indexed.csv"), save(frame.to_csv(index=False), "plain.csv")):
        with pytest.raises(qkpbb.InputError, match=r"give --item-column.*'student'"):
            qkpbb.read(given, wishes="partner")
        assert ("1", "2") in wishes_in(qkpbb.read(given, wishes="partner", item_column="student"))


def test_wishes_go_by_an_index_once_it_has_a_title():
    frame = pd.DataFrame({"partner": [12, 11]}, index=[11, 12])
    with pytest.raises(qkpbb.InputError, match="rename_axis"):
        qkpbb.read(frame, wishes="partner", item_column="1")
    problem = qkpbb.read(frame.rename_axis("id"), wishes="partner")
    assert set(wishes_in(problem)) == {("11", "12"), ("12", "11")}


PUPILS = pd.DataFrame({"pupil": ["Amy", "Ben", "Cal", "Dee"], "gender": ["F", "M", "M", "F"]})


@pytest.mark.parametrize("frame", [PUPILS.sort_values("gender"), PUPILS[PUPILS.pupil != "Cal"]])
def test_a_sorted_or_filtered_frame_keeps_its_names_and_its_groups(frame):
    assert qkpbb.read(frame, groups="gender=1:").names == tuple(frame.pupil)
    problem = qkpbb.read(frame, balance="gender")
    assert problem.names == tuple(frame.pupil)

    with pytest.raises(qkpbb.InputError, match=r"both come from one frame, give \.to_numpy\(\)"):
        problem.with_constraints(qkpbb.Rule.group(frame.gender, at_most=1))
    ruled = problem.with_constraints(qkpbb.Rule.group(frame.gender.to_numpy(), at_most=1))
    assert ruled.fits(["Amy", "Ben"]) and not ruled.fits(["Amy", "Dee"])

    with pytest.raises(qkpbb.InputError, match="with or without the frame's index"):
        qkpbb.read(frame, balance=2)


def test_the_index_still_names_items_that_have_amounts():
    frame = PUPILS.assign(weight=[1, 2, 3, 4], profit=[9, 5, 7, 2]).drop(1)
    assert qkpbb.read(frame, capacity=5).names == ("0", "2", "3")


@pytest.mark.parametrize("word", ["none", "No", "N/A", "nobody."])
def test_the_flag_and_the_rule_take_the_same_words_for_no_household(word, caplog):
    frame = pd.DataFrame({"name": ["Ann", "Bo", "Cy", "Di"], "home": [word, "Elm", word, "Elm"]})
    by_rule = qkpbb.read(frame).with_constraints(qkpbb.Rule.together(by=frame.home))
    for problem in (by_rule, qkpbb.read(frame, together="home")):
        assert problem.fits(["Ann"]) and not problem.fits(["Bo"])
    assert caplog.text.count("counts as a blank") == 2


def test_households_need_no_profits_unless_there_are_weights_or_pairs(read):
    content = "guest,home,age\nAnn,Elm,61\nBo,Elm,12\nCy,Oak,30\n"
    assert read(content, together="home").names == ("Ann", "Bo", "Cy")
    for options in ({"groups": "home=:1"}, {"together": "home", "pairs": "from,to\nAnn,Cy\n"}):
        assert "no profits of their own, give --ignore-column age;" in refusal(read, content, **options)


@pytest.mark.parametrize(
    "cell, wished",
    [
        ("No preference", []),
        ("Anyone.", []),
        ("Bob, none", ["Bob"]),
        ("Bob and Gus O\u2019Neil.", ["Bob", "Gus O'Neil"]),
        ("Hal K", ["Hal K."]),
        ("Nope", ["Nope"]),
    ],
)
def test_wishes_are_read_as_people_type_them(cell, wished, read):
    content = f'name,likes\nAnn,"{cell}"\nBob,\nGus O\'Neil,\nHal K.,\nNope,\n'
    assert [other for _, other in wishes_in(read(content, wishes="likes"))] == wished


def test_a_range_without_a_colon_is_shown_with_one(read):
    assert "write 3:4" in refusal(read, "name\nAnn\nBo\n", count="3-4")


@pytest.mark.parametrize("function", [qkpbb.read, qkpbb.read_all])
def test_a_wrong_keyword_is_refused_with_the_nearest(function):
    with pytest.raises(TypeError, match="'group'; did you mean 'groups'"):
        function(PUPILS, group="gender=1:")


def test_dates_that_all_differ_have_no_mix(read):
    content = "name,born\nAnn,2016-01-03\nBo,2016-02-03\nCy,2016-05-03\n"
    assert "no value recurs" in refusal(read, content, balance="born")


def test_a_lone_last_name_is_a_footnote_only_beside_amounts(read):
    assert read("name,role\nAnn,a\nBo,b\nHal K.,\n", groups="role=:1").names == ("Ann", "Bo", "Hal K.")
    content = "name,role,profit\nAnn,a,1\nBo,b,2\nIn euros.,,\n"
    assert read(content, groups="role=:1").names == ("Ann", "Bo")


def test_lists_with_semicolons_do_not_part_the_cells(read):
    content = "name,x,y,skills\nAnn,1,2,js; ml\nBo,3,4,js; ml\nCy,5,7,ml\nDi,2,2,c; go\n"
    assert read(content, limits=["x=9", "y=9"]).names == ("Ann", "Bo", "Cy", "Di")
