"""Restoration with `auto`."""

from functools import partial

import numpy as np
from measuring import kodak, lucy_seconds, mosaic, timed
from oracles import DATA, decibels
from scenes import aligned_decibels, photograph, shake
from scipy.io import loadmat

from quatdeblur.imaging import estimate_blur, restore
from quatdeblur.imaging.blurs.kernels import defocus, motion


def levin():
    rows = []
    for path in sorted((DATA / "levin").glob("*.mat")):
        case = loadmat(path)
        results = case["y"], restore(case["y"]), restore(case["y"], case["f"][::-1, ::-1])
        rows.append([aligned_decibels(result, case["x"]) for result in results])
    blurred, automatic, known = np.array(rows).T
    print(
        f"input {blurred.mean():.2f} dB, auto {automatic.mean():.2f}, true kernel {known.mean():.2f}; "
        f"least gain {min(automatic - blurred):+.1f}"
    )


def synthetic():
    kinds = {
        "defocus": [defocus(radius) for radius in (2.5, 3, 4, 5, 6, 7, 8, 9)],
        "motion": [motion(7 + 3.5 * n, 10 + 47 * n) for n in range(8)],
        "shake": [shake(15 + 2 * n, 100 + n) for n in range(8)],
    }
    for kind, kernels in kinds.items():
        for jpeg in (None, 85):
            gaps = []
            for scene, kernel in zip(kodak(), kernels[::-1] if jpeg else kernels, strict=True):
                photo, truth = photograph(scene, kernel, jpeg=jpeg)
                found, known = (aligned_decibels(restore(photo, blur) / 255, truth) for blur in ("auto", kernel))
                gaps.append(known - found)
            print(
                f"{kind}{', JPEG 85' * bool(jpeg)}: {np.mean(gaps):.2f} dB under the true blur; "
                f"each {np.round(gaps, 1)}",
                flush=True,
            )


def sharp():
    for noise in (0, 0.08):
        photos = [photograph(scene, np.ones((1, 1)), noise)[0] for scene in kodak()]
        print(
            f"{100 * noise:.0f} % noise: {sum(np.array_equal(restore(each), each) for each in photos)} of 8 unchanged"
        )


def estimating():
    photo = mosaic(816, 1224, kernel := shake(25, 7))[0]
    seconds = timed(partial(estimate_blur, photo), 2)[0]
    print(f"1 MP: {seconds:.1f} s, {seconds / lucy_seconds(photo, kernel):.2f} of Richardson-Lucy's time", flush=True)
    for name, kernel in (("shake", shake(101, 8)), ("motion", motion(100, 25)), ("defocus", defocus(50))):
        photo, truth = mosaic(4000, 6000, kernel)
        seconds, estimate = timed(partial(estimate_blur, photo))
        restoring, result = timed(partial(restore, photo, estimate))
        middle = np.s_[1500:2500, 2500:3500]
        gain = aligned_decibels(result[middle] / 255, truth[middle]) - decibels(photo[middle] / 255, truth[middle])
        print(
            f"24 MP, 100 px {name}: {seconds:.1f} s, {seconds / restoring:.2f} of restoring, "
            f"{gain:+.1f} dB. {estimate.message}",
            flush=True,
        )
