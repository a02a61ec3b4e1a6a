"""Capture sharpening: "Deblur anyway" on slightly soft photos, beside an unsharp mask."""

import itertools

import numpy as np
from measuring import kodak
from oracles import decibels
from scipy import ndimage

from quatdeblur.imaging import restore
from quatdeblur.imaging.training.simulator import camera

RADII, AMOUNTS = (0.5, 0.7, 0.9, 1.1, 1.4, 1.8), (0, 0.25, 0.5, 0.75, 1, 1.4, 1.8, 2.3, 3, 4)
INNER = np.s_[8:-8, 8:-8]  # the simulated camera's picture is periodic


def softened(scene, sigma, seed):
    """A JPEG or not, through the training's camera, whose noise, curve and sharpening are drawn by the seed."""
    rng, planes = np.random.default_rng(seed), np.float32(scene.transpose(2, 0, 1))
    response = camera.Response.drawn(rng)
    light = camera.sensed(rng, camera.softened(response.light(planes), sigma))
    values, _ = camera.stored(rng, camera.finished(rng, response.values(light)), as_jpeg=rng.random() < 0.7)
    return np.rint(255 * values.transpose(1, 2, 0)).astype(np.uint8)[INNER], scene[INNER]


def best_unsharp_mask(photo, truth):
    """Its radius and amount are chosen for each photo, with the truth in view."""
    values = np.float32(photo / 255)
    details = (values - ndimage.gaussian_filter(values, (radius, radius, 0)) for radius in RADII)
    pairs = itertools.product(details, AMOUNTS)
    return max(decibels((values + amount * detail).clip(0, 1), truth) for detail, amount in pairs)


def softness():
    rows = []
    for seed, (scene, sigma) in enumerate(zip(2 * kodak(), np.linspace(0.7, 1.2, 16), strict=True)):
        photo, truth = softened(scene, sigma, seed)
        scores = decibels(photo / 255, truth), best_unsharp_mask(photo, truth)
        rows.append((*scores, decibels(restore(photo, candidate=1) / 255, truth)))
    (before, masked, ours), leads = np.mean(rows, axis=0), np.diff(rows)[:, 1]
    print(f"{before:.2f} dB as they are, {masked:.2f} with the best unsharp mask, and {ours:.2f} restored")
    print(f"The lead is {leads.mean():.2f} dB, from {leads.min():.2f} to {leads.max():.2f}")
