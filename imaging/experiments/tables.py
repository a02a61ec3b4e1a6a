"""The rows of a sweep as a table, in LaTeX, Markdown or CSV. A name stays text in each."""

from __future__ import annotations

import csv
import io
import os
import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..files.storage import StrPath, replacing
from .experiment import title_of

Row = dict[str, Any]


class Column(NamedTuple):
    key: str
    title: str
    form: str = ""
    """The format of a number in this column."""


CASE = Column("picture", "Picture"), Column("blur", "Blur"), Column("noise", "Noise, %", "g")
COLUMNS = (
    *CASE,
    Column("solver", "Solver"),
    Column("regularisation", "λ", ".3g"),
    Column("iterations", "Steps", "d"),
    Column("restarts", "Restarts", "d"),
    Column("products", "Products", "d"),
    Column("seconds", "Seconds", ".3f"),
    Column("residual", "Residual", ".1e"),
    Column("psnr", "PSNR", ".2f"),
    Column("ssim", "SSIM", ".3f"),
    Column("best_step", "Best step", "d"),
    Column("best_step_psnr", "Its PSNR", ".2f"),
    Column("best_regularisation", "Best λ", ".3g"),
    Column("best_regularisation_psnr", "Its PSNR", ".2f"),
    Column("status", "Status"),
)
TEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "λ": r"$\lambda$"}
TEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}", "ß": r"\ss{}"}
TEX |= {sign: "\\" + sign for sign in "&%$#_{}"} | {sign: "{" + sign + "}" for sign in "[]*-`'"}
TEX |= {"ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}", "Æ": r"\AE{}"}
ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def _cell(row: Row, column: Column, is_short: bool) -> str:
    value = row[column.key]
    if value is None or (row["error"] and column.form and column not in CASE):
        return ""
    if column.key == "picture" and is_short:
        return os.path.basename(value)
    if column.key == "solver":
        return title_of(value)
    return format(100 * value if column.key == "noise" else value, column.form)


def cells(rows: Sequence[Row]) -> tuple[list[Column], list[list[str]]]:
    """The table's columns and cells, without the columns that say nothing.

    A picture is named without its folder, if that tells them apart.
    """
    columns = [column for column in COLUMNS if column in CASE or any(row[column.key] for row in rows)]
    names = {row["picture"] for row in rows}
    is_short = len(names) == len(set(map(os.path.basename, names)))
    return columns, [[_cell(row, column, is_short) for column in columns] for row in rows]


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _tex_letter(letter: str) -> str:
    """A letter as LaTeX. One that pdfLaTeX has no glyph for is given by its number."""
    if letter in TEX or letter.isascii():
        return TEX.get(letter, letter)
    base, *marks = unicodedata.normalize("NFD", letter)
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{base}}}"
    return f"{{U+{ord(letter):04X}}}"


def _tex_cell(text: str, is_number: bool = False) -> str:
    if is_number:
        power = re.fullmatch(r"(.+)e([-+]\d+)", text)
        return f"${power[1]} \\cdot 10^{{{int(power[2])}}}$" if power else text and f"${text}$"
    escaped = "".join(map(_tex_letter, unicodedata.normalize("NFC", _printable(text))))
    return re.sub(r"(?<=\w)\{-\}(?=\w)", "-", escaped)


def _tex(rows: Sequence[Row]) -> str:
    """A tabular that needs no package. A case is named in the first of its rows."""
    columns, table = cells(rows)
    lines = [r"\begin{tabular}{" + "".join("r" if column.form else "l" for column in columns) + "}", r"\hline"]
    lines.append(" & ".join(_tex_cell(column.title) for column in columns) + r" \\")
    for index, row in enumerate(table):
        if index and row[: len(CASE)] == table[index - 1][: len(CASE)]:
            row = [""] * len(CASE) + row[len(CASE) :]
        else:
            lines.append(r"\hline")
        texts = (_tex_cell(text, bool(column.form)) for text, column in zip(row, columns, strict=True))
        lines.append(" & ".join(texts) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _markdown(rows: Sequence[Row]) -> str:
    def line(texts: Sequence[str]) -> str:
        return "| " + " | ".join(re.sub(r"[\\|*_`\[\]<>&~$]", r"\\\g<0>", _printable(text)) for text in texts) + " |\n"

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
    """Write what `compare` returns, as .tex, .md or .csv.

    It raises `FileExistsError` unless `force` allows replacing the file, and `OSError` if that cannot be written.
    No rows, or another ending, raise `ValueError`.
    """
    if not rows:
        raise ValueError("There are no rows to write.")
    text = writer_for(path)(rows)
    with replacing(path, force) as file:
        file.write(text.encode())
