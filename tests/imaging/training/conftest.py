import sys

import numpy as np
import pytest
from PIL import Image, ImageDraw
from skimage import data

from quatdeblur.imaging.training import preparation
from quatdeblur.imaging.training.simulator.pictures import load_pictures


def oval_labels(picture):
    """In place of the hub's models: one figure, in the middle."""
    labels = Image.new("L", picture.size)
    ImageDraw.Draw(labels).ellipse((120, 60, 330, 340), 1)
    return labels


@pytest.fixture(autouse=True)
def labelled_without_models(monkeypatch):
    monkeypatch.setattr(preparation, "_labeller", lambda: oval_labels)


@pytest.fixture(autouse=True)
def denormals_afterwards():
    """Training flushes them to zero, in the thread that the other tests run on too."""
    yield
    if torch := sys.modules.get("torch"):
        torch.set_flush_denormal(False)


@pytest.fixture(scope="session")
def sharp_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sharp")
    for index, pixels in enumerate((np.fliplr(data.astronaut()), data.astronaut(), data.coffee())):
        Image.fromarray(pixels).save(folder / f"{index}.jpg", quality=95)
    return folder


@pytest.fixture(scope="session")
def prepared_folder(tmp_path_factory, sharp_folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(preparation, "_labeller", lambda: oval_labels)
        return preparation.prepared(sharp_folder, tmp_path_factory.mktemp("prepared"), lambda _: None)


@pytest.fixture(scope="session")
def pictures(prepared_folder):
    return load_pictures(prepared_folder)[0]
