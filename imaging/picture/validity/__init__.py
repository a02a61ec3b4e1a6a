"""Which pixels show the scene. The rest were never blurred: they are kept out of every search and solve."""

from .found import Validity, validity_of

__all__ = ["Validity", "validity_of"]
