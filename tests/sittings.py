"""The Photo workspace's models without a window, as one run of the program has them."""

import time
from concurrent.futures import FIRST_COMPLETED, wait
from pathlib import Path

from quatdeblur.app.models.photo.model import PhotoModel
from quatdeblur.app.models.shoot import culling
from quatdeblur.app.models.shoot.model import ShootModel
from quatdeblur.app.shoot.results import Results

LONGEST_WAIT = 0.1  # seconds; some work goes on only once it has been polled


class Sitting:
    def __init__(self, home):
        results = Results(Path(home, "results"))
        self.photo = PhotoModel(results)
        self.photo.restore = lambda: None  # only what is stored matters here
        self.shoot = ShootModel(self.photo, Path(home, "shoots"), results)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.photo.close()
        self.shoot.close()

    def _outcomes(self):
        workers = (*self.photo._workers, *self.shoot._workers)
        return [ticket.outcome for worker in workers for ticket in worker.tickets]

    def settle(self):
        deadline, quiet = time.monotonic() + 120, 0
        while quiet < 2:
            assert time.monotonic() < deadline
            changed = self.photo.poll() | self.shoot.poll()
            quiet = 0 if changed or self.photo.busy or self.shoot.busy else quiet + 1
            wait(self._outcomes(), LONGEST_WAIT, FIRST_COMPLETED)
        return self

    def open(self, *paths):
        if paths[0].suffix == ".shoot":
            self.shoot.resume(paths[0])
        else:
            self.shoot.add(paths)
        return self.settle()

    def entry(self, name):
        return next(entry for entry in self.shoot.entries if entry.origin.path.match(name))

    def mark(self, name, mark):
        self.shoot.selection = [self.entry(name)]
        culling.mark(self.shoot, mark)
        return self.settle()

    def change(self, name, **settings):
        self.shoot.show(self.entry(name))
        self.settle().photo.change(**settings)
        return self.settle()

    @property
    def marks(self):
        return {entry.name: entry.mark for entry in self.shoot.entries if entry.mark}
