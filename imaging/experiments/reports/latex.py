"""Text and numbers as LaTeX that needs no package."""

from __future__ import annotations

import itertools
import re
import unicodedata

SIGNS = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': r"\texttt{\char34}"}
SIGNS |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "°": r"$^\circ$", "‖": r"$\|$"}
SIGNS |= {sign: "\\" + sign for sign in "&%$#_{}"} | {sign: "{" + sign + "}" for sign in "[]*-`'"}
COMMANDS = {"ß": "ss", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ı": "i"}
SIGNS |= {sign: rf"\{name}{{}}" for sign, name in COMMANDS.items()}
# Greek is set as mathematics, which has no command for a letter that looks Latin.
GREEK = {sign: unicodedata.name(sign).split()[-1].replace("LAMDA", "LAMBDA") for sign in "αβγδεζηθικλμνξπρστυφχψω"}
SIGNS |= {sign: rf"$\{name.lower()}$" for sign, name in GREEK.items()} | {"ς": r"$\varsigma$", "×": r"$\times$"}
SIGNS |= {sign: rf"$\{GREEK[sign.lower()].capitalize()}$" for sign in "ΓΔΘΛΞΠΣΥΦΨΩ"}
SIGNS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
# LaTeX knows these, but its default font encoding lacks them.
T1_NAMES = (
    "dh DH th TH dj DJ ng NG guillemotleft guillemotright guilsinglleft guilsinglright quotedblbase quotesinglbase"
)
SIGNS |= {
    sign: rf"\UseTextSymbol{{T1}}{{\{name}}}" for sign, name in zip("ðÐþÞđĐŋŊ«»‹›„‚", T1_NAMES.split(), strict=True)
}
ACCENTED = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0323", "`'^~=u.\"rHvcd", strict=True)
)
ACUTE, OGONEK = "\u0301", "\u0328"

LETTERS = r"\unicodeletters"
LETTERS_DEFINITION = (
    rf"\providecommand{{{LETTERS}}}[3]"
    r"{\ifdefined\Umathcode#2\else\ifcsname u8:\detokenize{#1}\endcsname#2\else#3\fi\fi}"
)
"""It takes a first letter, the letters and their numbers. It sets the numbers only where pdfLaTeX would stop."""


def _plain_letter(letter: str) -> str | None:
    """A letter as every LaTeX can set it, or None if that depends on the engine and the document."""
    if letter in SIGNS or letter.isascii():
        return SIGNS.get(letter, letter)
    base, *marks = unicodedata.normalize("NFD", letter)
    if not (base.isalpha() and (base.isascii() or base in SIGNS) and len(marks) == 1):
        return None
    base = SIGNS.get(base, base)
    if base.startswith("$"):
        return rf"$\acute{{{base.strip('$')}}}$" if marks[0] == ACUTE else None
    if marks[0] == OGONEK:
        return rf"\UseTextAccent{{T1}}{{\k}}{{{base}}}"
    return rf"\{ACCENTED[marks[0]]}{{{base}}}" if marks[0] in ACCENTED else None


def _script(letter: str) -> str | None:
    """A key that letters share if a document can set either all of them or none. None for a plain letter."""
    if _plain_letter(letter):
        return None
    script = unicodedata.name(letter, letter).split()[0]
    return script if letter.isalpha() and script != "LATIN" else letter


def tex_text(text: str) -> str:
    """Printable text as LaTeX. If the result holds `LETTERS`, it needs the `LETTERS_DEFINITION` before it."""
    pieces = []
    for script, group in itertools.groupby(unicodedata.normalize("NFC", text), _script):
        letters = "".join(group)
        if script is None:
            pieces += map(_plain_letter, letters)
        else:
            numbers = " ".join(f"U+{ord(letter):04X}" for letter in letters)
            pieces.append(f"{LETTERS}{{{letters[0]}}}{{{letters}}}{{({numbers})}}")
    return re.sub(r"(?<=\w)\{-\}(?=\w)", "-", "".join(pieces))


def tex_number(text: str) -> str:
    power = re.fullmatch(r"(.+)e([-+]\d+)", text)
    return f"${power[1]} \\cdot 10^{{{int(power[2])}}}$" if power else text and f"${text}$"
