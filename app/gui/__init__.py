"""The window. Qt is imported nowhere else."""

import PySide6.QtWidgets  # noqa: F401  (pyqtgraph binds to whichever Qt is loaded first)
