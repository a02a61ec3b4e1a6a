"""Blur that varies across the frame."""

import tempfile
from pathlib import Path

import numpy as np
from measuring import kodak, restore_command, side_by_side, timed
from oracles import decibels
from PIL import Image
from scenes import aligned_decibels, camera_jpeg, panned, stored
from scipy import signal
from scipy.sparse.linalg import LinearOperator, gmres

from quatdeblur.imaging import estimate_blur, restore
from quatdeblur.imaging.blurs.grid.varying import NormalEquations
from quatdeblur.imaging.blurs.kernels import defocus, motion
from quatdeblur.imaging.blurs.models.model import COARSE_DRIFT
from quatdeblur.imaging.blurs.models.turning import Turning
from quatdeblur.imaging.blurs.specs import parse_blur
from quatdeblur.solvers.compiled.threads import serial_blas

FRAME, LINE = (4000, 6000), "length=20,angle=30"
ROLL = f"roll:degrees=0.5,{LINE}"


def _convolved(scene, kernel):
    return signal.oaconvolve(scene, np.float32(kernel[..., None]), "same", axes=(0, 1))


def _large_cases(scene, mask):
    """The first is the peer. Each has a name, what the camera saw, and the command's options."""
    yield "one kernel", (even := _convolved(scene, motion(20, 30))), ("--blur", f"motion:{LINE}")
    yield "subject", np.where(mask[..., None], even, scene), ("--blur", f"motion:{LINE}", "--mask", "mask.png")
    yield "local", np.where(mask[..., None], _convolved(scene, defocus(5)), scene), ("--blur", "local")
    blur = parse_blur(ROLL).model(FRAME).on(FRAME, drift=0.2)  # far finer than a restoration's
    yield "roll", blur.forward(scene.transpose(2, 0, 1)).transpose(1, 2, 0), ("--blur", ROLL)


def varying():
    scene, mask, times, inner = side_by_side(*FRAME), np.zeros(FRAME, bool), [], np.s_[600:1600, 1100:2100]
    mask[500:3500, 1000:5000] = True
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(mask).save(Path(folder, "mask.png"))
        for name, seen, options in _large_cases(scene, mask):
            Image.fromarray(photo := stored(seen, 0.01)).save(Path(folder, "in.tif"))
            seconds, peak, _ = restore_command(folder, "in.tif", *options)
            times.append(seconds)
            before, after = (
                decibels(each[inner] / 255, scene[inner])
                for each in (photo, np.asarray(Image.open(Path(folder, "out.png"))))
            )
            cost = f"{seconds:.0f} s, {seconds / times[0]:.2f} of one kernel's, {peak:.2f} GiB"
            print(f"{name}: {cost}, {after - before:+.1f} dB", flush=True)


def varying_solve():
    sharp = np.float32(kodak()[0][:384, :512].transpose(2, 0, 1))
    blur = Turning.steady((352, 480), 2, 10, 30).windowed(sharp.shape[1:], COARSE_DRIFT)
    system, photo = NormalEquations(blur, lambda laplacian: np.stack([0.002 * laplacian] * 3)), blur.forward(sharp)
    pull = blur.adjoint(photo)

    def flat(function):
        return LinearOperator(
            (sharp.size,) * 2, lambda x: function(np.float32(x).reshape(sharp.shape)).ravel(), dtype=float
        )

    def by_scipy(M, watch):
        options = {"rtol": 1e-4, "restart": 300, "maxiter": 3, "callback": watch, "callback_type": "pr_norm"}
        return np.float32(gmres(flat(system.product), np.float64(pull).ravel(), M=M, **options)[0]).reshape(sharp.shape)

    solvers = {
        "Gl-QGMRES, preconditioned": lambda watch: system.solve(photo, 300, watch),
        "SciPy's gmres, with the same preconditioner": lambda watch: by_scipy(flat(system.preconditioned), watch),
        "SciPy's gmres": lambda watch: by_scipy(None, watch),
    }
    for name, solve in solvers.items():
        steps = []
        with serial_blas:
            seconds, x = timed(lambda solve=solve, steps=steps: solve(steps.append))
        residual = np.linalg.norm(pull - system.product(x)) / np.linalg.norm(pull)
        print(f"{name}: {len(steps)} steps, {seconds:.1f} s, residual {residual:.1e}", flush=True)


def wide_lens():
    """Gains under `auto`, and under its best candidate that does not vary."""
    rng, times, inner, point = np.random.default_rng(0), np.linspace(0, 1, 40), np.s_[24:-24, 24:-24], np.ones((1, 1))
    moves = {"pan": times[:, None], "shake": np.cos(np.pi * np.outer(times, [1, 2, 3])) / [1, 2, 3]}
    for name, terms in moves.items():
        gains = []
        for scene in kodak():
            shifts = (terms - terms.mean(axis=0)) @ rng.normal(size=(terms.shape[1], 2))
            shifts *= rng.uniform(10, 24) / np.ptp(shifts, axis=0).max()
            seen = panned(scene**2.2, shifts, 0.75 * max(scene.shape)) ** (1 / 2.2)
            photo, truth = camera_jpeg(seen[inner], point)[0], camera_jpeg(scene[inner], point)[1]
            found = estimate_blur(photo)
            single = next(each for each in found.alternatives if not each.turning)
            results = photo.pixels, restore(photo, found), restore(photo, single)
            before, *after = (aligned_decibels(each / 255, truth) for each in results)
            gains.append(np.subtract(after, before))
        print("{}: {:+.1f} dB, and {:+.1f} with one kernel".format(name, *np.mean(gains, axis=0)), flush=True)
