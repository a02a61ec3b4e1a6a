"""Measure quatdeblur against its peers: python tests/benchmarks NAME..., where a name is one of those below."""

import importlib
import sys
from pathlib import Path

SUITES = {
    "solver_speed": ["blurs", "table1", "race", "step", "quatica"],
    "rules": ["rules"],
    "stiff": ["stiff"],
    "known_blur": ["protocol", "wiener", "conditions", "large"],
    "unknown_blur": ["levin", "synthetic", "sharp", "estimating"],
    "one_click": ["one_click"],
    "varying_blur": ["varying", "varying_solve", "wide_lens"],
    "layers": ["layers"],
    "networks": ["blur_map", "tracer"],
    "softness": ["softness"],
    "bursts": ["bursts", "motion_photos", "burst_speed", "burst_memory"],
    "shoot": ["shoot", "grid"],
    "window_speed": ["window", "stroke", "after_comparing"],
}

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    modules = {name: module for module, names in SUITES.items() for name in names}
    if not sys.argv[1:] or set(sys.argv[1:]) - modules.keys():
        sys.exit(f"{__doc__}\n{' '.join(modules)}")
    for name in sys.argv[1:]:
        print(f"== {name}", flush=True)
        getattr(importlib.import_module(modules[name]), name)()
