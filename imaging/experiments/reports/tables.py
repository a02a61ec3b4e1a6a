"""The rows of comparisons as a table, in LaTeX, Markdown, CSV, HTML or plain text. A name stays text in each."""

from __future__ import annotations

import csv
import html
import io
import itertools
import os
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...blurs.specs import parse_blur
from ...files.storage import StrPath, replacing
from ..experiment import title_of
from ..history import History
from .latex import LETTERS, LETTERS_DEFINITION, tex_number, tex_text

Row = dict[str, Any]
HEADING_LETTERS = 90  # on a line of a LaTeX table, which is then no wider than its columns


class Column(NamedTuple):
    key: str
    title: str
    form: str = ""
    """The format of a number in this column."""


CASE = (
    Column("picture", "Picture"),
    Column("blur", "Blur"),
    Column("noise", "Noise, %", ".3g"),
    Column("relative_noise", "Noise, % of ‖B‖", ".3g"),
    Column("regularisation", "λ", ".3g"),
    Column("best_regularisation", "Best λ", ".3g"),
    Column("best_regularisation_psnr", "Its PSNR", ".2f"),
)
SCORES = Column("psnr", "PSNR", ".2f"), Column("ssim", "SSIM", ".3f"), Column("relative_error", "Rel. error", "#.3g")
RUN = (
    Column("solver", "Solver"),
    Column("iterations", "Steps", "d"),
    Column("restarts", "Restarts", "d"),
    Column("products", "Products", "d"),
    Column("seconds", "Seconds", ".3f"),
    Column("residual", "Residual", ".2e"),
    Column("normal_residual", "Normal eq.", ".1e"),
    *SCORES,
    Column("best_step", "Best step", "d"),
    Column("best_step_psnr", "Its PSNR", ".2f"),
    Column("status", "Status"),
)


class Section(NamedTuple):
    """One case of a table: its description, and the cells of its blurred picture and of each run."""

    heading: str
    cells: list[list[str]]


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _cell(row: Row, column: Column) -> str:
    value = row.get(column.key)
    if value is None or (row.get("error") and column.form and column in RUN):
        return ""
    if column.key == "solver":
        return _printable(title_of(value))
    return _printable(format(100 * value if column.key in ("noise", "relative_noise") else value, column.form))


def _used(columns: Sequence[Column], rows: Sequence[Row]) -> list[Column]:
    return [column for column in columns if any(row.get(column.key) for row in rows)]


def _cases(rows: Sequence[Row]) -> list[list[Row]]:
    """The rows case by case, each led by a row for its blurred picture.

    A picture is named without its folder, if that tells them apart.
    """
    names, cases = {row["picture"] for row in rows}, []
    if len(names) == len(set(map(os.path.basename, names))):
        rows = [row | {"picture": os.path.basename(row["picture"])} for row in rows]
    keys = "width", "height", "blurred_psnr", *(column.key for column in CASE)
    for case, group in itertools.groupby(rows, lambda row: {key: row.get(key) for key in keys}):
        runs = list(group)
        scores = {column.key: runs[0].get(f"blurred_{column.key}") for column in SCORES}
        cases.append([case | scores | {"solver": "Blurred"}, *runs])
    return cases


def conditions(case: Row) -> str:
    """A case's blur, noise and λ, as a phrase."""
    parts = [parse_blur(case["blur"]).words]
    if case.get("relative_noise"):
        parts.append(f"noise of {100 * case['relative_noise']:.3g} % of ‖B‖")
    elif case["noise"]:
        parts.append(f"{100 * case['noise']:.3g} % noise")
    if case["regularisation"]:
        parts.append(f"λ = {case['regularisation']:.3g}")
    if best := case["best_regularisation"]:
        parts[-1] += f" (the best, {best:.3g}, gives {case['best_regularisation_psnr']:.2f} dB)"
    return _printable("; ".join(parts))


def sections(rows: Sequence[Row], columns: Sequence[Column] = RUN) -> tuple[list[Column], list[Section]]:
    """Those of the columns that say something, and a section for each case."""
    cases, found = _cases(rows), []
    used = _used(columns, [row for case in cases for row in case])
    for case in cases:
        first = case[0]
        heading = f"{_printable(first['picture'])}, {first['width']} × {first['height']}: {conditions(first)}"
        found.append(Section(heading, [[_cell(row, column) for column in used] for row in case]))
    return used, found


def cells(rows: Sequence[Row]) -> tuple[list[Column], list[list[str]]]:
    """A table in which every row names its case: the columns that say something, and their cells."""
    rows = [row for case in _cases(rows) for row in case]
    columns = _used((*CASE, *RUN), rows)
    return columns, [[_cell(row, column) for column in columns] for row in rows]


def as_text(rows: Sequence[Row]) -> str:
    columns, cases = sections(rows)
    titles, lines = [column.title for column in columns], []
    for case in cases:
        table = [titles, *case.cells]
        widths = [max(map(len, each)) for each in zip(*table, strict=True)]
        forms = [f"{'>' if column.form else '<'}{width}" for column, width in zip(columns, widths, strict=True)]
        lines += [case.heading, *("  ".join(map(format, row, forms)).rstrip() for row in table)]
    return "\n".join(lines)


def as_html(rows: Sequence[Row], notes: Sequence[str]) -> str:
    """A table for a notebook, over some sentences. Its classes keep MathJax from reading a name as a formula."""

    def line(tag: str, texts: Sequence[str]) -> str:
        sides = ("right" if column.form else "left" for column in columns)
        items = (
            f'<{tag} style="text-align: {side}">{html.escape(text)}</{tag}>'
            for side, text in zip(sides, texts, strict=True)
        )
        return f"<tr>{''.join(items)}</tr>"

    (columns, cases), parts = sections(rows), []
    for case in cases:
        head, body = line("th", [column.title for column in columns]), "".join(line("td", row) for row in case.cells)
        parts.append(f"<p>{html.escape(case.heading)}</p><table><thead>{head}</thead><tbody>{body}</tbody></table>")
    parts += (f"<p>{html.escape(note)}</p>" for note in notes)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _tex(rows: Sequence[Row]) -> str:
    """A tabular that needs no package, in a size that fits a page. A line across it describes each case."""
    columns, cases = sections(rows)
    lines = [r"{\footnotesize\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1.15}"]
    lines += [r"\begin{tabular}{" + "".join("r" if column.form else "l" for column in columns) + "}", r"\hline"]
    lines.append(" & ".join(tex_text(column.title) for column in columns) + r" \\")
    for case in cases:
        headings = map(tex_text, textwrap.wrap(case.heading, HEADING_LETTERS, break_long_words=False))
        lines += [r"\hline", *(rf"\multicolumn{{{len(columns)}}}{{l}}{{{each}}} \\" for each in headings)]
        for row in case.cells:
            texts = (
                tex_number(text) if column.form else tex_text(text) for text, column in zip(row, columns, strict=True)
            )
            lines.append(" & ".join(texts) + r" \\")
    table = "\n".join([*lines, r"\hline", r"\end{tabular}}", ""])
    return f"{LETTERS_DEFINITION}%\n{table}" if LETTERS in table else table


def _markdown(rows: Sequence[Row]) -> str:
    def line(texts: Sequence[str]) -> str:
        return "| " + " | ".join(re.sub(r"[\\|*_`\[\]<>&~$]", r"\\\g<0>", text) for text in texts) + " |\n"

    columns, table = cells(rows)
    rule = "|" + "|".join("---:" if column.form else "---" for column in columns) + "|\n"
    return line([column.title for column in columns]) + rule + "".join(map(line, table))


def as_spreadsheet_text(value: Any) -> Any:
    """A value that a spreadsheet will not run, as it would a text that begins as a formula does."""
    if not isinstance(value, str):
        return value
    return ("'" if value.lstrip().startswith(tuple("=+-@")) else "") + _printable(value)


def csv_text(rows: Sequence[Sequence[Any]]) -> str:
    """The rows as CSV, with a byte-order mark if they need one. Without that, Excel misreads all but ASCII."""
    csv.writer(text := io.StringIO()).writerows(map(as_spreadsheet_text, row) for row in rows)
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def _csv(rows: Sequence[Row]) -> str:
    """The table as CSV, with every field at full precision."""
    return csv_text([list(rows[0]), *(list(row.values()) for row in rows)])


WRITERS: dict[str, Callable[[Sequence[Row]], str]] = {".tex": _tex, ".md": _markdown, ".csv": _csv}


def writer_for(path: StrPath) -> Callable[[Sequence[Row]], str]:
    if not (writer := WRITERS.get(Path(path).suffix.lower())):
        raise ValueError(f"A table is saved as {', '.join(WRITERS)}, not as {Path(path).name}.")
    return writer


def write_table(path: StrPath, rows: Sequence[Row], *, force: bool = False) -> None:
    """Write what `compare` returns, or a race's `rows`, as .tex, .md or .csv.

    It raises `FileExistsError` unless `force` allows replacing the file, and `OSError` if that cannot be written.
    No rows, or another ending, raise `ValueError`.
    """
    if not rows:
        raise ValueError("There are no rows to write.")
    text = writer_for(path)(rows)
    with replacing(path, force) as file:
        file.write(text.encode())


def write_histories(path: StrPath, histories: Mapping[str, History], *, force: bool = False) -> None:
    """Save one CSV row for each step of each solver. What is not known of a step is empty."""
    fields = "step", "seconds", "residual", "psnr", "relative_error", "products", "normal_residual"
    rows = [
        [name, *(getattr(point, each) for each in fields)] for name, points in histories.items() for point in points
    ]
    with replacing(path, force) as file:
        file.write(csv_text([["solver", *fields], *rows]).encode())
