"""Build dist/quatdeblur in the current folder."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from .recipe import build

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="run.py bundle", description=__doc__)
    parser.add_argument("--without-gpl", action="store_true", help="leave out the HEIC encoder, which is GPL")
    sys.exit(build(Path.cwd(), parser.parse_args().without_gpl))
