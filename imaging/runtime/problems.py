"""The facts of errors whose remedy depends on where they are shown.

Each is the one argument of a built-in exception. As text it is a sentence for the command line and the library.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum


class Use(Enum):
    """What a network is needed for: its name in a sentence, and how to do without it."""

    PRIOR = "The learned prior's weights", "use --prior classic, which needs no weights"
    ESTIMATE = "The automatic blur's weights", "give the blur with --blur"
    LOCAL = "The local blur's weights", "give a radius with --blur defocus"


@dataclass(frozen=True)
class UnusableWeights:
    use: Use
    path: str
    state: str
    """A word for the file's state, such as "damaged"."""

    def worded(self, name: str, remedy: str) -> str:
        return f"{name}, {self.path}, are {self.state}; install quatdeblur again, or {remedy}."

    def __str__(self) -> str:
        return self.worded(*self.use.value)


@dataclass(frozen=True)
class UnusableRuntime:
    use: Use
    cause: str

    def worded(self, remedy: str) -> str:
        return f"ONNX Runtime cannot be loaded ({self.cause}); install quatdeblur again, or {remedy}."

    def __str__(self) -> str:
        return self.worded(self.use.value[1])


@dataclass(frozen=True)
class NeedsLearnedPrior:
    def __str__(self) -> str:
        return "Only a trained network can undo the local blur, so it needs the learned prior."


@dataclass(frozen=True)
class OutputExists:
    path: str

    def __str__(self) -> str:
        return f"{self.path} already exists; use --force to replace it."


@dataclass(frozen=True)
class ShortOfMemory:
    job: str
    needed: float
    free: float
    """`needed` and `free` are in bytes."""

    def __str__(self) -> str:
        return (
            f"{self.job} needs about {self.needed / 2**30:.2f} GiB of memory, but {self.free / 2**30:.2f} GiB is free."
        )
