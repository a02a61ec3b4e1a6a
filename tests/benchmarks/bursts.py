"""Merging bursts, beside restoring their best frame and beside Fourier burst accumulation."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import kodak, restore_command, side_by_side
from PIL import Image
from scenes import aligned_decibels, camera_jpeg, offset, posed, shake, shaken_burst, write_video
from scipy import ndimage, signal

from quatdeblur.imaging import merge, restore
from quatdeblur.imaging.files.companions import Video

POWERS, AMOUNTS = (3, 7, 11, 17, 25), (0, 0.5, 1, 2)


def fourier_burst_accumulation(frames, power):
    """Delbracio and Sapiro (CVPR 2015): each frequency is a mean of the frames', weighted by a power of its size."""
    spectra = np.fft.fft2(frames, axes=(1, 2))
    sigma = min(frames.shape[1:3]) / 50
    sizes = ndimage.gaussian_filter(np.abs(spectra).mean(axis=3), sigma, axes=(1, 2), mode="wrap")
    weights = (sizes / sizes.max(axis=0)) ** power
    return np.fft.ifft2(np.sum(weights[..., None] * spectra, axis=0) / weights.sum(axis=0)[..., None], axes=(0, 1)).real


def best_accumulation(scene, seed, count):
    """Its frames are not turned, and its shifts, its power and its final sharpening are chosen with the truth."""
    pairs = [camera_jpeg(scene, shake(21, seed + number)) for number in range(count)]
    frames, truth = [photo.pixels / 255 for photo, _ in pairs], pairs[0][1]
    frames = np.array([ndimage.shift(frame, (*offset(frame, truth), 0), mode="nearest") for frame in frames])
    fused = (fourier_burst_accumulation(frames, power) for power in POWERS)
    pairs = ((each, each - ndimage.gaussian_filter(each, (1.5, 1.5, 0))) for each in fused)
    sharpened = ((each + amount * detail).clip(0, 1) for each, detail in pairs for amount in AMOUNTS)
    return aligned_decibels(min(sharpened, key=lambda each: np.mean((each - truth)[20:-20, 20:-20] ** 2)), truth)


def bursts():
    rows = []
    for index, scene in enumerate(kodak()[:4]):
        burst = shaken_burst(scene, 5, 21, 10 * index)
        before = [aligned_decibels(photo.pixels / 255, truth) for photo, truth in burst]
        (best, truth), merged = burst[np.argmax(before)], merge([photo for photo, _ in burst])
        its_truth = burst[merged.frames.index(merged.reference)][1]
        scores = aligned_decibels(restore(best) / 255, truth), aligned_decibels(merged.picture.pixels / 255, its_truth)
        rows.append((max(before), best_accumulation(scene, 10 * index, 5), *scores))
        print(np.round(rows[-1], 2), flush=True)
    print("{:.2f} dB in the best frame, {:.2f} accumulated, {:.2f} restored, {:.2f} merged".format(*np.mean(rows, 0)))


def motion_photos():
    """A shaken photo with a video of twelve less shaken frames, at half its size."""
    for index, scene in enumerate(kodak()[:4]):
        photo, truth = camera_jpeg(scene, shake(25, index))
        frames = (camera_jpeg(posed(scene, n), np.pad(shake(9, n), 8))[0].pixels for n in range(1, 13))
        with tempfile.TemporaryDirectory() as folder:
            write_video(path := Path(folder, "video.mp4"), [np.asarray(Image.fromarray(f).reduce(2)) for f in frames])
            merged = merge(replace(photo, video=Video(path.read_bytes())))
        alone, together = (aligned_decibels(each / 255, truth) for each in (restore(photo), merged.picture.pixels))
        print(f"{alone:.2f} dB restored alone, {together:.2f} merged", flush=True)


def _write_burst(folder, height, width, side, count):
    scene = side_by_side(height + side + 40, width + side + 40) ** 2.2
    for number in range(count):
        top, left = np.random.default_rng(number).integers(0, 40, 2)
        light = signal.oaconvolve(scene[top:, left:], np.float32(shake(side, number))[..., None], "valid", axes=(0, 1))
        values = light[:height, :width].clip(0) ** (1 / 2.2)
        values += 0.008 * np.random.default_rng(number).standard_normal(values.shape, np.float32)
        Image.fromarray(np.uint8(255 * values.clip(0, 1) + 0.5)).save(Path(folder, f"{number}.jpg"), quality=92)
    return [f"{number}.jpg" for number in range(count)]


def burst_speed():
    for height, width, side in ((416, 672, 21), (1200, 1600, 27), (3000, 4000, 41)):
        with tempfile.TemporaryDirectory() as folder:
            names = _write_burst(folder, height, width, side, 5)
            seconds, _, printed = restore_command(folder, *names, name="merge", out="out.jpg")
            reference = next(name for name in names if name in printed)
            alone = restore_command(folder, reference, out="out.jpg")[0]
        print(
            f"{width} × {height}: five frames in {seconds:.1f} s, {seconds / alone:.2f} times one restore", flush=True
        )


def burst_memory():
    with tempfile.TemporaryDirectory() as folder:
        names = _write_burst(folder, 3000, 4000, 41, 8)
        for count in (3, 8):
            peak = restore_command(folder, *names[:count], name="merge", out="out.jpg")[1]
            print(f"{count} frames of 12 MP: {peak:.2f} GiB", flush=True)
