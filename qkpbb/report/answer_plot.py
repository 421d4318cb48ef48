"""The picture of an answer: choose the kind that suits it, and give it a size and a headline."""

from matplotlib.axes import Axes

from qkpbb.problem.instance import Instance, exact_form
from qkpbb.report.answers import Answer, chosen_by, value_word
from qkpbb.report.choice_plot import choice_size, draw_choice
from qkpbb.report.drawing import Size, axes_or_new, picture, rounded
from qkpbb.report.points_plot import POINTS_SIZE, draw_points
from qkpbb.report.split_plot import draw_split, split_size
from qkpbb.result import Choice, Status
from qkpbb.runtime.files import PathLike
from qkpbb.tasks.split.result import Split
from qkpbb.text.words import counted, number_text


def plot_answer(instance: Instance, answer: Answer, ax: Axes | None = None) -> Axes:
    """Draw the chosen items, the pairs that earn or cost most, and how full each limit is.

    The three panels fill `ax`, which is best about 10 by 5.5 inches. Of points, it draws where they
    lie: with more than two coordinates, by their first two principal components. Of a split,
    it draws the teams.
    """
    if isinstance(answer, Split):
        ax = axes_or_new(ax, _size(instance, answer))
        draw_split(ax, instance, answer)
    else:
        chosen = chosen_by(instance, answer)  # first, so that a wrong answer leaves no empty figure
        ax = axes_or_new(ax, _size(instance, answer))
        points = exact_form(instance).points
        if points:
            draw_points(ax, points, chosen, instance.names)
        else:
            draw_choice(ax, instance, chosen)

    ax.set_title(_headline(instance, answer), loc="left", fontsize=12, fontweight="bold")
    return ax


def save_answer(path: PathLike, instance: Instance, answer: Answer) -> None:
    """Write the picture of an answer to a file."""
    with picture(path, _size(instance, answer)) as figure:
        plot_answer(instance, answer, figure.subplots())


def _size(instance: Instance, answer: Answer) -> Size:
    if exact_form(instance).points:
        return POINTS_SIZE
    if isinstance(answer, Split):
        return split_size(instance, answer)
    return choice_size(instance)


def _headline(instance: Instance, answer: Answer) -> str:
    """Say what was chosen, what it is worth, and whether that is proven."""
    items = counted(instance.n, "item")
    if isinstance(answer, Split):
        chosen = f"{items} in {counted(len(answer.teams), 'team')}"
    else:
        chosen = f"{len(answer.items):,} of {items}"
    value = answer.cost if instance.minimize else answer.objective
    value_text = rounded(value) if isinstance(value, float) else number_text(value)
    headline = f"{chosen}, {value_word(instance.minimize)} {value_text}"

    if isinstance(answer, Choice):
        return headline
    if answer.status is Status.OPTIMAL:
        return f"{headline}: optimal"
    return f"{headline}: not proven, gap {100 * answer.gap:.3g}%"
