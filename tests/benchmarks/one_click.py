"""The whole `restore` command with `auto`, and where its time goes. As a script, it times one call by parts."""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from time import perf_counter

# Each part is a function that the main thread calls. Its time leaves out that of the parts within it.
PARTS = {
    "files": ["app.jobs:read_picture", "app.output:Output.save"],
    "first look": ["imaging.photo:estimate"],
    "proposers": ["imaging.estimation.decision.search:Search.take"],
    "scorer": ["imaging.estimation.decision.search:Search.add", "imaging.estimation.decision.look:View.shares"],
    "plan": ["imaging.photo:make_plan"],
    "loading": ["imaging.photo:_seconds_to_load"],
    "restoring": ["imaging.photo:_Job.run"],
}


def timed_by_parts(arguments):
    from functools import reduce
    from importlib import import_module

    from quatdeblur.app.cli import main

    seconds = Counter()

    def timing(part, function):
        def call(*positional, **named):
            began, before = perf_counter(), seconds.total()
            result = function(*positional, **named)
            seconds[part] += perf_counter() - began - (seconds.total() - before)
            return result

        return call

    for part, places in PARTS.items():
        for module, path in (place.split(":") for place in places):
            *owners, name = path.split(".")
            owner = reduce(getattr, owners, import_module(f"quatdeblur.{module}"))
            setattr(owner, name, timing(part, getattr(owner, name)))
    status = main(arguments)
    print(json.dumps(seconds))
    return status


def _photos():
    import numpy as np
    from measuring import kodak, side_by_side
    from scenes import camera_jpeg, shake
    from scipy import ndimage

    from quatdeblur.imaging.blurs.kernels import defocus

    def portrait(scene):
        distance = np.hypot(*(np.indices(scene.shape[:2]) - 256))[..., None]
        return np.where(distance < 150, scene, ndimage.gaussian_filter(scene, (4, 4, 0)))

    kernels = [*(shake(15 + 3 * n, 200 + n) for n in range(6)), defocus(4), defocus(7)]
    large, point = side_by_side(2600, 3500), np.ones((1, 1))
    return {
        "0.4 MP, blurred": [camera_jpeg(*pair)[0] for pair in zip(kodak(), kernels, strict=True)],
        "0.4 MP, a sharp subject": [camera_jpeg(portrait(scene), point)[0] for scene in kodak()],
        "9 MP, blurred": [camera_jpeg(large, shake(side, 7))[0] for side in (17, 61)],
        "9 MP, sharp": [camera_jpeg(large, point)[0]],
    }


def one_click():
    import numpy as np
    from measuring import lucy_seconds, timed
    from PIL import Image

    scene = 255 * np.random.default_rng(0).random((1000, 1000, 3))
    for name, photos in _photos().items():
        peer, seconds = min(lucy_seconds(scene, np.full((21, 21), 1 / 441)) for _ in range(2)), Counter()
        for photo in photos:
            with tempfile.TemporaryDirectory() as folder:
                Image.fromarray(photo.pixels).save(source := Path(folder, "in.jpg"), quality=95)
                command = [sys.executable, __file__, "restore", source, "-o", Path(folder, "out.jpg")]
                whole, done = timed(lambda c=command: subprocess.run(c, capture_output=True, check=True, text=True))
            parts = json.loads(done.stdout.splitlines()[-1])
            seconds.update({"start and end": whole - sum(parts.values()), **parts})
        mean, shares = (
            seconds.total() / len(photos),
            (f"{part} {s / seconds.total():.0%}" for part, s in seconds.items()),
        )
        print(
            f"{name}: {mean:.1f} s, {mean / peer:.2f} of Richardson-Lucy's time on 1 MP; {', '.join(shares)}",
            flush=True,
        )


if __name__ == "__main__":
    sys.exit(timed_by_parts(sys.argv[1:]))
