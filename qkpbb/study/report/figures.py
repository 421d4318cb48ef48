"""Which figures a study has."""

from pathlib import Path

from qkpbb.study.record import Study
from qkpbb.study.report import tree_figures
from qkpbb.study.report.axes import Plot
from qkpbb.study.report.comparison import ratios_figure
from qkpbb.study.report.root_figures import root_plots


def plots_of(study: Study, trees: Path) -> list[Plot]:
    """Return the report's figures, in their order. `trees` is the folder with the runs' trees."""
    plots = [ratios_figure(study)]
    if study.settings.root_only:
        plots += root_plots(study)
    else:
        plots += [
            tree_figures.trade_off(study),
            tree_figures.one_problems_trees(study, trees),
            tree_figures.nodes_against_time(study),
            tree_figures.profiles(study),
            tree_figures.gap_over_time(study),
        ]
    return [plot for plot in plots if plot is not None]
