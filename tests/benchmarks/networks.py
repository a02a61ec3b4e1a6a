"""The shipped map and tracer on held-out pictures, through the product's own code. Training must have prepared them."""

import numpy as np
import torch

from quatdeblur.imaging.estimation.mapping.blur_map import answers
from quatdeblur.imaging.estimation.mapping.map_features import COST_PLANES, MapFeatures
from quatdeblur.imaging.estimation.proposers.pyramid import estimate_shake
from quatdeblur.imaging.estimation.proposers.shake import TRACED
from quatdeblur.imaging.picture.geometry import SYMMETRIES
from quatdeblur.imaging.runtime.limits import cores
from quatdeblur.imaging.runtime.progress import Monitor
from quatdeblur.imaging.training.__main__ import WORK
from quatdeblur.imaging.training.cases.tracer import traced_photo
from quatdeblur.imaging.training.hardware import on_device
from quatdeblur.imaging.training.pool import drawn
from quatdeblur.imaging.training.simulator.pictures import load_pictures
from quatdeblur.imaging.training.tasks.kernel_match import Match
from quatdeblur.imaging.training.tasks.map import MapTask, map_score
from quatdeblur.imaging.training.tasks.tracer import FINE

CASES, SEED = 300, 7  # other cases than those in the table of training


def held_out():
    return load_pictures(WORK / "pictures")[1]


def blur_map():
    def pair(case, views):
        picture, cells = (each.cpu().numpy() for each in case)
        features = MapFeatures(picture, cells[:COST_PLANES])
        return np.mean([answers(features, view, cores()) for view in SYMMETRIES[:views]], axis=0), cells

    cases = list(map(MapTask.kept, drawn(MapTask.draw_held_out, held_out(), (SEED,), range(CASES), 0)))
    for views in (1, len(SYMMETRIES)):
        print(f"In {views} of its views: {map_score(pair(case, views) for case in cases)}")


def squared(kernel):
    padded = np.pad(kernel, [(0, max(kernel.shape) - size) for size in kernel.shape])
    return on_device(padded[None].astype(np.float32))


def tracer():
    """The first proposer's search, by the networks alone."""
    pictures, route, scores = held_out(), TRACED._replace(counts_texture=False), []
    for index in range(CASES):
        photo, _, true = traced_photo(np.random.default_rng((SEED, index)), pictures)
        match = Match(squared(estimate_shake(photo, Monitor("estimating"), route).kernel), squared(true))
        scores.append(torch.cat([match.error(FINE), match.harm()]).tolist())
    errors, harms = np.transpose(scores)
    print(f"The median kernel has a squared error of {np.median(errors):.1%}")
    print(f"{np.mean(errors > 0.3):.0%} of kernels have over 30%")
    print(f"The median costs a filter {10 * np.median(harms) / np.log(10):.2f} dB")
