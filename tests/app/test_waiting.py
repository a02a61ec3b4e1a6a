"""The search that starts when a photo opens, and the time that is left."""

import threading
from pathlib import Path

import pytest
from gestures import click
from PIL import Image
from scenes import photograph, picture

from quatdeblur.app.time_left import TimeLeft, in_words
from quatdeblur.imaging import Cancelled, photo
from quatdeblur.imaging.blurs.kernels import defocus
from quatdeblur.imaging.estimation import MOST_CANDIDATES


class Searches:
    """Each waits until it is let through, or is cancelled."""

    def __init__(self, estimate):
        self._estimate, self.gate = estimate, threading.Event()
        self.candidates, self.cancelled = [], 0

    def __call__(self, source, region, mask, request, monitor):
        self.candidates.append(request.candidates)
        while not self.gate.wait(0.01):
            if monitor.is_cancelled():
                self.cancelled += 1
                raise Cancelled
        return self._estimate(source, region, mask, request, monitor)


@pytest.fixture
def searches(window, cli, qtbot, monkeypatch):
    """Those of a window that has just opened a photo."""
    monkeypatch.setattr(photo, "estimate", searches := Searches(photo.estimate))
    Image.fromarray(photograph(picture("astronaut", 200, 220), defocus(4))[0]).save("a.png")
    window.open(Path("a.png"))
    qtbot.waitUntil(lambda: bool(searches.candidates))
    return searches


def test_a_search_that_has_ended_before_the_click_is_not_repeated(window, searches, settle):
    searches.gate.set()
    settle()
    click(window.photo.panel.deblur)
    settle()
    assert window.photo.model.found.verdict == "blurred"
    assert searches.candidates.count(0) == 1


def test_a_click_waits_for_the_search_that_is_under_way_and_then_more_candidates_are_sought(window, searches, settle):
    click(window.photo.panel.deblur)
    searches.gate.set()
    settle()
    assert window.photo.model.result
    assert searches.candidates == [0, MOST_CANDIDATES]


def test_another_photo_cancels_the_search(window, searches, qtbot):
    Image.open("a.png").rotate(180).save("b.png")
    window.open(Path("b.png"))
    qtbot.waitUntil(lambda: searches.cancelled == 1 and len(searches.candidates) == 2)


def test_a_given_blur_cancels_the_search(window, searches, qtbot):
    window.photo.model.change(blur="lens:sigma=1")
    qtbot.waitUntil(lambda: searches.cancelled == 1)


def test_cancelling_a_click_ends_the_search(window, searches, settle):
    window.photo.model.restore()
    window.photo.model.cancel()
    settle()
    assert (searches.cancelled, window.photo.model.status) == (1, "Cancelled.")


def test_a_save_outlives_the_search_that_it_waited_for(window, searches, settle, qtbot):
    window.photo.model.save(Path("b.png"))
    window.photo.model.change(blur="lens:sigma=1")
    qtbot.waitUntil(lambda: searches.cancelled == 1)
    searches.gate.set()
    settle()
    assert Path("b.png").exists()


def told(*steps):
    """The words after each (second, fraction)."""
    seconds = iter([0, *(second for second, _ in steps)])
    left = TimeLeft(lambda: next(seconds))
    return [left.words(fraction) for _, fraction in steps]


def test_the_time_left_follows_the_pace_and_counts_down_between_steps():
    assert told((1, 0.1), (4, 0.25), (6, 0.25)) == ["", "about 12 s left", "about 10 s left"]


def test_a_new_stage_has_a_pace_of_its_own():
    assert told((10, 0.9), (11, 0), (15, 0.5))[1:] == ["", "about 4 s left"]


@pytest.mark.parametrize(("seconds", "words"), [(-3, "1 s"), (43, "45 s"), (200, "3 min"), (9000, "2.5 h")])
def test_a_longer_time_is_told_more_roughly(seconds, words):
    assert in_words(seconds) == f"about {words} left"
