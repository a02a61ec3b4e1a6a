"""The one reader and the one writer of picture files."""

from .picture import Picture
from .reading import read_picture
from .writing import write_picture

__all__ = ["Picture", "read_picture", "write_picture"]
