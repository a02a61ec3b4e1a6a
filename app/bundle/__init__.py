"""A folder that runs without Python, made with PyInstaller. `python3 run.py bundle` builds it."""
