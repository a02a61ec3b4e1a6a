"""The commands and their options."""

from __future__ import annotations

import argparse
import difflib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from ..shells import STOP_PARSING

BLUR_HELP = """blur specs:
  uniform:s=20                the paper's (5-3)
  gaussian:r=35,sigma=10      the paper's (5-4), also called atmospheric
  multichannel                the paper's Example 4; it takes r, sigma, s and block
                              (add sides=2 to any of these three to blur rows too)
  lens:sigma=1.5              a Gaussian
  defocus:radius=4            a disc
  motion:length=15,angle=30   a line, at degrees counter-clockwise
  roll:degrees=2              a camera that turns; length and angle add a straight move
  psf:FILE                    a kernel from .npy or a picture, or an estimate from .npz
  auto                        estimated from the photo (restore and the window)
  local                       defocus, wherever it is (likewise)"""


class WrongCall(Exception):
    """The command was called wrongly, whatever its files hold."""


@contextmanager
def wrong_call() -> Iterator[None]:
    """Checks of the options that run in here fail with exit status 2."""
    try:
        yield
    except ValueError as error:
        raise WrongCall(str(error)) from error


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise WrongCall(f"{message[0].upper()}{message[1:]}; see {self.prog} --help.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> NoReturn:  # pyright: ignore
        from importlib import metadata  # slow to import

        print(f"quatdeblur {metadata.version('quatdeblur')}")
        parser.exit()


def _typed(convert: Callable[[str], object], wanted: str) -> Callable[[str], object]:
    def parse(text: str) -> object:
        try:
            return convert(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"expected {wanted}, not {text!r}") from None

    return parse


def _four(text: str) -> tuple[int, ...]:
    left, top, width, height = map(int, text.split(","))
    return left, top, width, height


def _fraction(text: str) -> float:
    """Parse a fraction. One such as 01 is refused, since it comes of 0,01 being split at its decimal comma."""
    if re.fullmatch(r"0\d+", text.strip()):
        raise ValueError
    return float(text)


def _name(text: str) -> str:
    """Refuse an empty name. An unset variable of the shell leaves one, which as a path would be the current folder."""
    if not text.strip():
        raise ValueError
    return text


_file_name = _typed(_name, "the name of a file or folder")
_path = _typed(lambda text: Path(_name(text)), "the name of a file or folder")
_number = _typed(float, "a number, with a decimal point and no comma")
_numbers = _typed(
    lambda text: tuple(map(_fraction, text.split(","))), "numbers with a decimal point, and commas between"
)
_lambda = _typed(
    lambda text: "auto" if text.lower() == "auto" else float(text), "a number with a decimal point, or auto"
)
_whole = _typed(int, "a whole number")
_size = _typed(lambda text: None if text.lower() == "full" else int(text), "a number of pixels, or full")
_region = _typed(_four, "LEFT,TOP,WIDTH,HEIGHT in pixels")

_SHARED: dict[str, dict] = {
    "--json": {"action": "store_true", "help": "print the results as JSON"},
    "--force": {"action": "store_true", "help": "replace files that exist, but never an input"},
    "--noise": {"type": _number, "default": 0.0, "metavar": "S", "help": "Gaussian noise, as a fraction of full scale"},
    "--seed": {"type": _whole, "default": 0, "metavar": "N", "help": "the noise's seed (0)"},
    "--linear": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether the blur acted on light or on the stored values",
    },
    "--region": {"type": _region, "metavar": "L,T,W,H", "help": "estimate the blur from this part only"},
    "--mask": {"type": _path, "metavar": "FILE", "help": "a picture that is white on the only part to work on"},
    "--candidate": {"type": _whole, "metavar": "N", "help": "take the Nth best blur found, whatever the verdict"},
    "--quality": {"type": str.lower, "choices": ("fast", "balanced", "best"), "help": "(balanced)"},
    "--set-aside": {
        "action": argparse.BooleanOptionalAction,
        "help": "find bars, borders and lettering over the picture, and leave them as they are (yes)",
    },
    "--strip-metadata": {"action": "store_true", "help": "drop location, camera data, text, depth maps and video"},
    "--prior": {
        "type": str.lower,
        "choices": ("learned", "classic"),
        "help": "with classic, no detail comes from training (learned)",
    },
    "--strength": {"type": _number, "metavar": "S", "help": "scales the regularisation: more is smoother (1)"},
    "--amount": {"type": _number, "metavar": "A", "help": "from 0, the photo as it was, to 1 (1)"},
    "--grain": {"type": _number, "metavar": "G", "help": "how much noise like the photo's own to add, from 0 to 1 (0)"},
    "--recursive": {"action": "store_true", "help": "take sub-folders too, and keep their tree"},
    "--jpeg-quality": {"type": _whole, "metavar": "Q", "help": "from 1 to 100, for JPEG, HEIC, AVIF and WebP"},
    "--resize": {"type": _whole, "metavar": "PIXELS", "help": "reduce the saved picture to this longer side"},
}
_OF_RESULTS = (
    *("--prior", "--strength", "--amount", "--grain"),
    *("--recursive", "--jpeg-quality", "--resize", "--strip-metadata", "--json", "--force"),
)
_OF_AUTO = "--quality", "--linear", "--region", "--mask", "--candidate", "--set-aside"


def _compare(parser: argparse.ArgumentParser) -> list[str]:
    add = parser.add_argument
    add(
        "images", nargs="*", metavar="IMAGE", help="files, or the samples astronaut, coffee, cat and rocket (astronaut)"
    )
    add("--blur", action="append", metavar="SPEC", help="the blur; may be repeated (uniform:s=20)")
    add("--noise", type=_numbers, metavar="S,T", help="Gaussian noise, as fractions of full scale (0)")
    add("--relative-noise", type=_numbers, metavar="S,T", help="or its norm, as fractions of the blurred picture's")
    add("--size", type=_size, default=256, metavar="N", help="scale down to N pixels on the longer side, or full (256)")
    add(
        "--solvers",
        default="gl-qfom,gl-qgmres,qfom,qgmres",
        metavar="A,B",
        help="of these four, gl-qlsqr, gl-fom, gl-gmres, and FILE.py:NAME for your own",
    )
    add("--tol", type=_number, default=1e-6, metavar="T", help="the relative residual to reach (1e-6)")
    add("--maxiter", type=_whole, default=3000, metavar="N", help="the most steps (3000)")
    add("--seconds", type=_number, metavar="T", help="give every solver the same time")
    add("--precondition", action="store_true", help="use the spectral preconditioner")
    add("--restart", type=_whole, metavar="M", help="restart FOM and GMRES after so many steps")
    rules = "tolerance", "discrepancy", "tikhonov"
    add("--stop", type=str.lower, choices=rules, default="tolerance", help="the stopping rule (tolerance)")
    add("--tau", type=_number, default=1.0, metavar="T", help="the rules aim at a residual of T times the noise (1)")
    add(
        "--regularise", type=_lambda, default=0.0, metavar="L", help="solve Tikhonov's system with this lambda, or auto"
    )
    add("--estimate-noise", action="store_true", help="the rules read the noise from the observation")
    add("--matrix-free", action="store_true", help="spare the stacked baselines their block-diagonal matrix")
    add("--no-fold", action="store_false", dest="fold", help="leave the global methods' vectors at their full size")
    add("--out", type=_path, metavar="DIR", help="save the pictures, a figure and the histories here")
    add("--table", type=_path, metavar="FILE", help="save the results as .tex, .md or .csv")
    add("--figure", type=_path, metavar="FILE", help="save one race's figure as .pdf, .svg or .png")
    add("--width", type=str.lower, choices=("page", "column"), default="page", help="a figure's width (page)")
    costs, help = ("steps", "seconds", "products"), "a figure's horizontal axis; may be repeated"
    add("--against", type=str.lower, choices=costs, action="append", default=[], help=help)
    return ["--seed", "--json", "--force"]


def _blur(parser: argparse.ArgumentParser) -> list[str]:
    parser.add_argument("image", metavar="IN", help="a file, or a sample")
    parser.add_argument("-o", "--out", type=_path, required=True, help="a picture, or .npz for the exact observation")
    parser.add_argument("--blur", required=True, metavar="SPEC", help="the blur")
    return ["--noise", "--seed", "--strip-metadata", "--force"]


def _restore(parser: argparse.ArgumentParser) -> list[str]:
    add = parser.add_argument
    add("inputs", nargs="+", type=_path, metavar="IN", help="pictures, .npz observations or folders")
    add("-o", "--out", type=_file_name, required=True, help="a picture, or a folder for many")
    add("--blur", metavar="SPEC", help="the blur (auto)")
    add("--settings", type=_path, metavar="FILE", help="settings saved by the window; other options override them")
    add(
        "--share-estimate",
        action="store_true",
        default=None,
        help="give all planes of a stack the blur that auto finds in the first",
    )
    add("--cluster", metavar="ADDRESS", help="do the work on this Dask scheduler's workers")
    return [*_OF_AUTO, *_OF_RESULTS]


def _merge(parser: argparse.ArgumentParser) -> list[str]:
    add = parser.add_argument
    add("inputs", nargs="+", type=_path, metavar="IN", help="frames; a motion photo or a video; or folders of bursts")
    add("-o", "--out", type=_file_name, required=True, help="a picture, or a folder for each group of a folder")
    add("--reference", type=_path, metavar="FILE", help="the frame whose view the result has (the sharpest)")
    return ["--quality", "--linear", "--set-aside", *_OF_RESULTS]


def _check(parser: argparse.ArgumentParser) -> list[str]:
    parser.add_argument("inputs", nargs="+", type=_path, metavar="IN", help="photos or folders")
    parser.add_argument("--recursive", action="store_true", help="take sub-folders too")
    return ["--json"]


def _estimate(parser: argparse.ArgumentParser) -> list[str]:
    parser.add_argument("image", type=_path, metavar="IN", help="a blurred photo")
    parser.add_argument(
        "-o",
        "--out",
        type=_path,
        required=True,
        metavar="FILE",
        help=".npz for the whole estimate; .npy or a picture for its kernel",
    )
    return [*_OF_AUTO, "--json", "--force"]


def _reproduce(parser: argparse.ArgumentParser) -> list[str]:
    add = parser.add_argument
    add("--table", type=_whole, choices=range(1, 6), action="append", metavar="N", help="1 to 5; may be repeated (all)")
    add("--matrices", type=_path, metavar="DIR", help="the folder of Matrix Market files for Tables 1 and 2")
    add("--pictures", nargs="+", metavar="IMAGE", help="files or samples for Tables 3 to 5 (astronaut, coffee)")
    add("--seconds", type=_number, default=30.0, metavar="T", help="skip a row after this long, or never with 0 (30)")
    add("--out", type=_path, metavar="DIR", help="save the convergence figure here")
    return ["--json", "--force"]


def _shortcut(parser: argparse.ArgumentParser) -> list[str]:
    parser.add_argument("--remove", action="store_true", help="take it away again")
    return []


_COMMANDS = {
    "compare": (_compare, "blur a sharp picture and race the solvers"),
    "blur": (_blur, "blur a picture"),
    "restore": (_restore, "deblur photos"),
    "merge": (_merge, "merge a burst, a focus bracket or a motion photo into one sharp photo"),
    "check": (_check, "say which photos are blurred, and which of a burst is best"),
    "estimate": (_estimate, "find a photo's blur and save it"),
    "reproduce": (_reproduce, "measure the paper's tables beside the published values"),
    "shortcut": (_shortcut, "add the program to the desktop's menu and to Open with"),
}


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    arguments = [word for word in arguments if word != STOP_PARSING]
    layout = argparse.RawDescriptionHelpFormatter
    if arguments and (command := arguments[0]) in _COMMANDS:
        build, purpose = _COMMANDS[command]
        epilog = None if command in ("merge", "check", "estimate", "reproduce", "shortcut") else BLUR_HELP
        parser = _Parser(
            f"quatdeblur {command}", description=purpose, epilog=epilog, formatter_class=layout, allow_abbrev=False
        )
        for flag in build(parser):
            parser.add_argument(flag, **_SHARED[flag])
        return parser.parse_intermixed_args(arguments[1:], argparse.Namespace(command=command))
    word = arguments[0] if arguments and arguments[0].isalpha() and not os.path.exists(arguments[0]) else ""
    if close := difflib.get_close_matches(word.lower(), _COMMANDS, n=1):
        raise WrongCall(f"There is no command {arguments[0]!r}; did you mean {close[0]}?")
    commands = "\n".join(f"  {name:<11} {purpose}" for name, (_, purpose) in _COMMANDS.items())
    description = f"Deblur colour pictures. Without a command, the window opens.\n\ncommands:\n{commands}"
    usage = "%(prog)s [PHOTO or FOLDER ...] [--blur SPEC]\n       %(prog)s COMMAND ..."
    parser = _Parser("quatdeblur", usage, description, BLUR_HELP, formatter_class=layout, allow_abbrev=False)
    parser.add_argument(
        "inputs", nargs="*", type=_path, metavar="PHOTO", help="photos, folders, a shoot or a lesson to open"
    )
    parser.add_argument("--blur", metavar="SPEC", help="the blur to start with")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    return parser.parse_intermixed_args(arguments, argparse.Namespace(command="window"))
