"""`python -m quatdeblur`. This folder is installed as the package `quatdeblur` itself."""

from importlib import import_module

raise SystemExit(import_module("quatdeblur.app.cli").main())
