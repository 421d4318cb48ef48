"""report.html, which stands alone, and the figures and tables beside it."""

import base64
import html
import io
import warnings
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import matplotlib

from qkpbb.runtime.files import replacing
from qkpbb.study.record import Sitting, Study
from qkpbb.study.report.axes import Plot
from qkpbb.study.report.columns import ReportTable
from qkpbb.study.report.comparison import PAIRED, VERDICTS
from qkpbb.study.report.figures import plots_of
from qkpbb.study.report.legend import legend_table
from qkpbb.study.report.tables import tables_of
from qkpbb.study.store import REPORT, TREES
from qkpbb.text.facts import Fact
from qkpbb.text.words import counted

_TOLD_ELSEWHERE = ("root_only", "cpa_options", "ranges_follow_branching")
_SETTING_WORDS = {"None": "none", "True": "on", "False": "off"}

_STYLE_SHEET = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 76rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
th:first-child, td:first-child, .prose th, .prose td { text-align: left }
table:not(.prose) td { white-space: nowrap }
table { font-size: 14px }
th { border-bottom: 2px solid #888 }
img { max-width: 100% }
section { overflow-x: auto }
dt { font-weight: 600; float: left; clear: left; width: 11rem }
dd { margin-left: 12rem }
.note { color: #555 }
.alarm { background: #b00020; color: white; padding: .8rem; font-weight: 600 }
"""


def write_report(folder: Path, study: Study) -> None:
    """Write the page into the study's folder, and each table and figure into files of its own."""
    legend = legend_table(study)
    tables = tables_of(study)
    for table in (legend, *tables):
        _save(folder / f"{table.name}.md", table.markdown())
        _save(folder / f"{table.name}.tex", table.latex())

    # Publishers refuse Type 3 fonts. Names are text, and no formulas.
    with matplotlib.rc_context({"pdf.fonttype": 42, "text.parse_math": False}):
        figures = [_save_and_embed(folder, plot) for plot in plots_of(study, folder / TREES)]

    main, *others, runs = tables
    comparisons = [table for table in others if table.name in (VERDICTS, PAIRED)]
    details = [table for table in others if table not in comparisons]
    alarms = [f'<p class="alarm">{html.escape(text)}</p>' for text in study.all_disagreements]
    parts = [
        _head(study),
        *alarms,
        _table_section(main),
        *map(_table_section, comparisons),
        _table_section(legend),
        *figures,
        *map(_table_section, details),
        _method_section(study),
        _table_section(runs),
        "</html>\n",
    ]
    _save(folder / REPORT, "\n".join(parts))


def _head(study: Study) -> str:
    """Write the page up to its title."""
    kind = "Root bounds" if study.settings.root_only else "Bounds compared"
    count = len(study.instances)
    title = f"{kind} on 1 problem" if count == 1 else f"{kind} on {count} problems"
    lines = [
        "<!doctype html>",
        '<html lang="en">',
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>",
        f"<style>{_STYLE_SHEET}</style>",
        f"<h1>{title}</h1>",
    ]
    return "\n".join(lines)


def _table_section(table: ReportTable) -> str:
    return _section(table.title, table.html(), table.note)


def _save_and_embed(folder: Path, plot: Plot) -> str:
    """Save a figure as PDF, and return a section that holds it as SVG."""
    svg = io.BytesIO()
    with warnings.catch_warnings(), replacing(folder / f"{plot.name}.pdf") as stream:
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables have the name in full
        plot.figure.savefig(stream, format="pdf")
        plot.figure.savefig(svg, format="svg")
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return _section(plot.title, f'<img alt="{plot.title}" src="{source}">', plot.note)


def _method_section(study: Study) -> str:
    facts = [*_settings_facts(study), *_method_facts(study)]
    entries = "".join(f"<dt>{html.escape(name)}</dt><dd>{html.escape(text)}</dd>\n" for name, text in facts)
    return _section("Method", f"<dl>{entries}</dl>", note="")


def _settings_facts(study: Study) -> Iterator[Fact]:
    """Yield the settings that bear on the runs. The title and the legend tell of the others."""
    settings = asdict(study.settings)
    if study.settings.root_only:
        names = ["time_limit"]
    else:
        names = [name for name in settings if name not in _TOLD_ELSEWHERE]

    for name in names:
        text = str(settings[name])
        yield name.replace("_", " "), _SETTING_WORDS.get(text, text)


def _method_facts(study: Study) -> Iterator[Fact]:
    """Yield how the runs were started and timed, and where they ran."""
    count = len(study.instances)
    proven = sum(study.starts[name].is_optimal for name in study.instances)
    yield "auto's start", f"one solution for all bounds; proven optimal on {proven} of {count} problems"
    yield "values", "profits; those of a problem that minimises are its costs negated"
    yield "repeats", f"{counted(study.permutations, 'order')} of the items, {counted(study.seeds, 'seed')}"
    yield "timing", "in seconds, one process and one thread a run, without start-up, reading or compiling"
    yield "runs at a time", ", ".join(sorted(set(map(_workers_text, study.sittings))))
    for machine in sorted({run.machine for run in study.runs.values() if run.machine}):
        yield "machine", machine


def _workers_text(sitting: Sitting) -> str:
    place = "on Dask" if sitting["cluster"] else "local"
    return f"{sitting['workers']} {place}"


def _section(title: str, content: str, note: str) -> str:
    return f'<section>\n<h2>{title}</h2>\n{content}\n<p class="note">{html.escape(note)}</p>\n</section>'


def _save(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())
