"""Fit the weights with which a lens's softness is read from edges. Its one argument is a prepared folder."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from numpy.random import Generator

from ...solvers.algebra.scalars import Array
from ..estimation.softness import NARROWEST, edge_features
from .simulator import camera
from .simulator.pictures import Pictures, load_pictures
from .simulator.scenes import crop_of, planes_of

SIDE, CASES, RIDGE = 256, 900, 0.02
SIGMAS = np.geomspace(0.35, 2.2, 24)
_SQUARES = (2 * np.pi) ** 2 * (np.fft.fftfreq(SIDE)[:, None] ** 2 + np.fft.rfftfreq(SIDE) ** 2)


def _case(rng: Generator, pictures: Pictures) -> tuple[Array, float]:
    """The features of a soft photo, and the deviation of the Gaussian that best takes its scene to it."""
    scene = planes_of(crop_of(rng, pictures.photos[int(rng.integers(len(pictures.photos)))], SIDE))
    response = camera.Response.drawn(rng)
    light = camera.sensed(rng, camera.softened(response.light(scene), rng.uniform(0.4, 1.7)))
    photo = camera.stored(rng, camera.finished(rng, response.values(light)), rng.random() < 0.7)[0].mean(axis=0)
    sharp, soft = np.fft.rfft2(scene.mean(axis=0)), np.fft.rfft2(photo)
    errors = [np.sum(_SQUARES * np.abs(sharp * np.exp(-_SQUARES * sigma**2 / 2) - soft) ** 2) for sigma in SIGMAS]
    return edge_features(photo[8:-8, 8:-8]), max(float(SIGMAS[np.argmin(errors)]), NARROWEST)


def fitted(pictures: Pictures, cases: int = CASES) -> tuple[Array, float]:
    """The weights, and the root mean square of the error that they leave in the logarithm."""
    rng = np.random.default_rng(0)
    features, sigmas = map(np.array, zip(*(_case(rng, pictures) for _ in range(cases)), strict=True))
    weights = np.linalg.solve(features.T @ features + RIDGE * np.eye(features.shape[1]), features.T @ np.log(sigmas))
    return weights, float(np.std(features @ weights - np.log(sigmas)))


if __name__ == "__main__":
    weights, error = fitted(load_pictures(Path(sys.argv[1]))[0])
    print(f"WEIGHTS = {tuple(weights.round(3).tolist())}  # error {error:.3f}")
