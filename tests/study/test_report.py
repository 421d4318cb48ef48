"""Tables and reports of runs that are made up."""

import itertools

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import qkpbb
from qkpbb.study import store
from qkpbb.study.integrals import dual_integral, primal_integral
from qkpbb.study.record import Run, Start, Study
from qkpbb.study.report.cells import shifted_geometric_mean
from qkpbb.study.report.page import write_report
from qkpbb.study.report.tables import tables_of
from qkpbb.study.settings import StudySettings
from tests.study.helpers import made_up_study, rows_in


def test_two_different_optima_disagree():
    study = made_up_study(["p"], ["a", "b"], value=5, is_optimal=False)
    for bound, optimum in (("a", 8), ("b", 9)):
        study.add(Run(instance="p", bound=bound, status="optimal", objective=optimum, upper_bound=optimum))
    (disagreement,) = study.all_disagreements
    assert "a proves that 8" in disagreement


@pytest.mark.parametrize("root_only", [False, True])
def test_names_stay_plain_text(tmp_path, root_only):
    name = r"=<script>$\input{x}_%&|"
    study = made_up_study([name], ["bc"], value=5, root_only=root_only)
    store.save_plan(tmp_path, study)
    store.save_run(tmp_path, study, Run(instance=name, bound="bc", status="crashed", message="<b>"))
    write_report(tmp_path, study)

    page = (tmp_path / "report.html").read_text()
    assert "<script>" not in page
    assert "<b>" not in page
    assert "&lt;script&gt;" in page
    assert r"\$\textbackslash{}input\{x\}\_\%\&\textbar{}" in (tmp_path / "runs.tex").read_text()
    assert "<script>" not in (tmp_path / "runs.md").read_text()
    assert rows_in(tmp_path)[0]["instance"] == f"'{name}"
    assert store.load_study(tmp_path) == study


def test_the_shifted_geometric_mean():
    assert shifted_geometric_mean([0, 3, 15], 1) == pytest.approx(3)


def test_the_summary_follows_from_the_runs():
    starts = {
        name: Start("", [], 100, is_optimal=True, n=10 * k, density=25.0 * k, capacity=9, capacity_share=50)
        for k, name in enumerate("abc", 1)
    }
    study = Study(settings=StudySettings(), starts=starts, bounds=["bc"])
    for name, status, seconds, nodes, root, last in (
        ("a", "optimal", 0.001, 7, 101, 100),
        ("b", "node_limit", 0.007, 9, 102, 101),
        ("c", "time_limit", 60, 0, None, 900),
    ):
        figures = {"seconds": seconds, "nodes": nodes, "root_bound": root, "upper_bound": last}
        study.add(Run(instance=name, bound="bc", status=status, **figures))

    summary, _, groups, problems, _ = tables_of(study)
    mean = f"{(0.011 * 0.017 * 60.01) ** (1 / 3) - 0.01:.3f}"
    assert summary.rows == [
        ["bc", "1 of 3", "0", f"({mean})", "(0.00700)", "7.0", "7.0", "2.00", "1.00", "800.00"]
    ]
    assert len(groups.rows) == 6
    assert groups.rows[1][:5] == ["20 items", "bc", "0 of 1", "0", "(0.00700)"]
    assert problems.rows[1] == ["b", "20", "50", "9", "50", "100", "(9)", "(0.00700)"]


@pytest.mark.parametrize("root_only", [False, True])
def test_figures_say_what_they_are_and_an_odd_order_is_explained(root_only):
    study = made_up_study("abc", ["lp", "cpa5"], value=1000, root_only=root_only)
    for name, (bound, root) in itertools.product("abc", {"lp": 1010, "cpa5": 1020}.items()):
        status, end = ("time_limit", 1005) if name == "c" else ("optimal", 1000)
        figures = {"upper_bound": end, "root_bound": root, "seconds": 1, "nodes": 1}
        study.add(Run(instance=name, bound=bound, status=status, **figures))

    main, _, _, *others = tables_of(study)
    assert "cpa5's is above lp's on 3 of 3. That cannot be at convergence" in main.note
    if root_only:
        last_titles = [table.header[-1] for table in (main, *others[:2])]
        assert last_titles == ["cpa5 gap %", "cpa5 upper bound", "cpa5 s"]
    else:
        cells = dict(zip(main.header, main.rows[0], strict=True))
        assert (cells["Median final gap %"], cells["Worst final gap %"]) == ("0.00", "0.50")


def test_typeset_tables_carry_their_marks_and_captions():
    study = made_up_study(["p"], ["bc", "hrw"], value=100, root_only=True)
    study.add(Run(instance="p", bound="bc", status="finished", root_bound=110, seconds=0.00123))
    study.add(Run(instance="p", bound="hrw", status="time_limit", root_bound=105, seconds=60))

    gaps, _, _, _, seconds, *_ = tables_of(study)
    assert ["Mean", "10.00", "(5.00)"] in gaps.rows
    assert ["Mean", "0.00123", "(60.000)"] in seconds.rows

    latex = gaps.latex()
    assert r"\caption{Root gaps." in latex
    assert "In brackets" in latex
    assert not any(line.startswith("%") for line in latex.splitlines())


def test_the_integrals_follow_their_definition():
    study = made_up_study(["p"], ["bc"], value=100)
    histories = {"incumbents": [(1, 50), (3, 100)], "history": [(2, 200), (4, 125)]}
    stopped = Run(instance="p", bound="bc", status="node_limit", objective=100, seconds=4, **histories)
    assert primal_integral(study, stopped) == pytest.approx(1 + 2 * 0.5)
    assert dual_integral(study, stopped) == pytest.approx(2 + 2 * 0.5 + 56 * 0.2)

    solved = Run(instance="p", bound="bc", status="optimal", objective=100, seconds=5, **histories)
    assert dual_integral(study, solved) == pytest.approx(2 + 2 * 0.5 + 0.2)
    assert primal_integral(study, Run(instance="p", bound="bc", status="crashed")) == 60


def test_the_labels_of_only_children_do_not_overprint():
    nodes = [
        qkpbb.TreeNode(k, k - 1 or None, k - 1, f"x[{k}]=1", 110 - k / 100, 9, 0, 0, "branched", 0.0, 100)
        for k in range(1, 11)
    ]
    canvas = FigureCanvasAgg(Figure((8, 4.8)))
    axes = qkpbb.plot_tree(nodes, canvas.figure.subplots())
    canvas.draw()

    boxes = [label.get_window_extent() for label in axes.texts if label.get_visible()]
    assert len(boxes) == 9
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
