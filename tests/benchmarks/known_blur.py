"""Restoration under a known blur, against Richardson-Lucy and Wiener."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measuring import kodak, lucy_seconds, mosaic, restore_command, timed
from oracles import DATA, decibels
from PIL import Image
from scenes import best_wiener, photograph, picture, shake, with_lamps

from quatdeblur.imaging import restore
from quatdeblur.imaging.blurs.kernels import defocus, motion


def protocol():
    rng, kernels = np.random.default_rng(0), [np.load(DATA / "kernels" / f"kernel{n}.npy") for n in range(1, 9)]
    cases = [(*photograph(scene, kernel, rng=rng), kernel) for scene, kernel in zip(kodak(), kernels, strict=True)]
    restore(cases[0][0], kernels[0])  # loads the compiled loops
    rows = {(prior, quality): [] for prior in ("learned", "classic") for quality in ("fast", "balanced", "best")}
    for photo, truth, kernel in cases:
        peer = lucy_seconds(photo, kernel)
        for (prior, quality), row in rows.items():
            seconds, result = timed(partial(restore, photo, kernel, quality=quality, prior=prior))
            row.append((decibels(result / 255, truth), seconds, peer))
    for (prior, quality), row in rows.items():
        psnr, seconds, peer = np.mean(row, axis=0)
        print(f"{prior}, {quality}: {psnr:.2f} dB, {seconds:.2f} s, {seconds / peer:.2f} of Richardson-Lucy's time")


def wiener():
    kernels = [np.load(DATA / "kernels" / f"kernel{n}.npy") for n in range(1, 9)]
    for name, options in (
        ("rounding only", {"noise": 0}),
        ("JPEG 85", {"jpeg": 85}),
        ("JPEG 85 without noise", {"noise": 0, "jpeg": 85}),
    ):
        gains = []
        for scene, kernel in zip(kodak(), kernels, strict=True):
            photo, truth = photograph(scene, kernel, **options)
            gains.append(decibels(restore(photo, kernel) / 255, truth) - best_wiener(photo, kernel, truth))
        print(f"{name}: {np.round(gains, 1)} dB over Wiener", flush=True)


def conditions():
    scenes = [picture(name, 400, 450) for name in ("astronaut", "coffee", "chelsea", "rocket", "motorcycle")]
    shaken = [shake(23, 41), motion(13, 65), shake(17, 42), shake(29, 43), motion(20, 160)]
    for name, these, kernels, options in (
        ("defocus", scenes, [defocus(radius) for radius in (2, 3.3, 4.5, 6, 8)], {}),
        ("4 % noise", scenes, shaken, {"noise": 0.04}),
        ("rounding only", scenes, shaken, {"noise": 0}),
        ("JPEG 85", scenes, shaken, {"jpeg": 85}),
        ("lamps", map(with_lamps, scenes), shaken, {}),
    ):
        gains = []
        for scene, kernel in zip(these, kernels, strict=True):
            photo, truth = photograph(scene, kernel, **options)
            gains.append(decibels(restore(photo, kernel) / 255, truth) - best_wiener(photo, kernel, truth))
        print(f"{name}: {np.mean(gains):+.1f} dB over Wiener on average, {min(gains):+.1f} at least", flush=True)


def large():
    kernel = DATA / "kernels" / "kernel1.npy"
    peer = partial(lucy_seconds, mosaic(1000, 1500, np.load(kernel))[0], np.load(kernel))  # it slows on larger photos
    peers = [peer()]
    for height, width in ((1265, 1897), (4000, 6000)):
        photo = mosaic(height, width, np.load(kernel))[0]
        with tempfile.TemporaryDirectory() as folder:
            Image.fromarray(photo).save(Path(folder, "in.png"), compress_level=1)
            seconds, peak, _ = restore_command(folder, "in.png", "--blur", f"psf:{kernel}")
        megapixels = height * width / 1e6
        peers.append(peer())  # before and after, since a shared machine's speed drifts
        share = seconds / megapixels / (np.mean(peers[-2:]) / 1.5)
        print(
            f"{megapixels:.1f} MP: {seconds:.1f} s, {seconds / megapixels:.2f} s a MP, "
            f"{peak:.2f} GiB, {share:.2f} of Richardson-Lucy's time"
        )
