"""Blurred pictures with a known truth, made without the product's own operators."""

import functools
import io

import numpy as np
from oracles import decibels
from PIL import Image
from scipy import ndimage, signal
from scipy.spatial.transform import Rotation
from skimage import data
from skimage.registration import phase_cross_correlation
from skimage.restoration import wiener

from quatdeblur.imaging import Picture


@functools.cache
def _pixels(name):
    return data.stereo_motorcycle()[0] if name == "motorcycle" else getattr(data, name)()


def picture(name="astronaut", height=None, width=None):
    """The middle of one of scikit-image's pictures, as floats."""
    pixels = _pixels(name)
    top, left = (
        (size - min(wanted or size, size)) // 2 for size, wanted in zip(pixels.shape, (height, width), strict=False)
    )
    return pixels[top:, left:][:height, :width] / 255


def shake(side, seed):
    """A smooth random path."""
    speed = ndimage.gaussian_filter1d(np.random.default_rng(seed).standard_normal((2, 600)), 35, axis=1)
    path = np.cumsum(speed[:, 100:500], axis=1)
    path -= path.mean(axis=1, keepdims=True)
    path *= (side // 2 - 1.5) / np.abs(path).max()
    rows, columns = (np.maximum(1 - np.abs(np.arange(side)[:, None] - side // 2 - axis), 0) for axis in path)
    return rows @ columns.T / path.shape[1]


def photograph(scene, kernel, noise=0.01, jpeg=None, rng=None):
    """The 8-bit photo of a scene that goes on past the frame, and the truth that it should be restored to."""
    blurred = signal.fftconvolve(scene, kernel[..., None], "valid", axes=(0, 1))
    blurred = blurred + (rng or np.random.default_rng(0)).normal(0, noise, blurred.shape)
    photo = np.rint(255 * blurred.clip(0, 1)).astype(np.uint8)
    if jpeg:
        Image.fromarray(photo).save(file := io.BytesIO(), "JPEG", quality=jpeg)
        photo = np.asarray(Image.open(file))
    top, left = ((size - 1) // 2 for size in kernel.shape)
    return photo, scene[top:, left:][: len(photo), : photo.shape[1]].clip(0, 1)


def with_lamps(scene, count=8, seed=0):
    """A dimmed scene with small lamps, 50 times brighter than white."""
    rng, scene = np.random.default_rng(seed), 0.7 * scene
    rows, columns = np.indices(scene.shape[:2])
    for row, column in rng.uniform(0.1, 0.9, (count, 2)) * scene.shape[:2]:
        scene[np.hypot(rows - row, columns - column) < rng.uniform(1, 3)] = 50
    return scene


def best_wiener(photo, kernel, truth):
    """The PSNR of scikit-image's Wiener filter with a tapered border, at the balance that suits the truth best."""
    margin = 2 * max(kernel.shape)
    padded = np.pad(photo / 255, ((margin, margin), (margin, margin), (0, 0)), "edge")
    window = np.outer(*(signal.windows.tukey(size, 2 * margin / size) for size in padded.shape[:2]))[..., None]
    planes = (window * padded + (1 - window) * padded.mean(axis=(0, 1))).transpose(2, 0, 1)
    results = (
        np.dstack([wiener(plane, kernel, balance, clip=False) for plane in planes])
        for balance in np.geomspace(1e-5, 10, 25)
    )
    return max(decibels(result[margin:-margin, margin:-margin].clip(0, 1), truth) for result in results)


def offset(moved, reference):
    """The shift, to a twentieth of a pixel, that lays `moved` on `reference`."""
    window = np.outer(*(signal.windows.tukey(size, 0.4) for size in moved.shape[:2]))
    first, second = ((np.atleast_3d(each).mean(axis=2) - each.mean()) * window for each in (reference, moved))
    return phase_cross_correlation(first, second, upsample_factor=20, normalization=None)[0]


def aligned_decibels(result, truth, border=20):
    shift = offset(result, truth)
    moved = np.dstack(
        [ndimage.shift(plane, shift, mode="nearest") for plane in np.atleast_3d(result).transpose(2, 0, 1)]
    )
    inner = np.s_[border:-border, border:-border]
    return decibels(moved[inner], np.atleast_3d(truth)[inner])


def camera_jpeg(scene, kernel):
    """The JPEG, as a `Picture`, and the truth of a camera that blurs light, clips it, tones it and sharpens it."""

    def toned(light):
        values = light.clip(0, 1) ** (1 / 2.2)
        return 0.6 * values + 0.4 * values**2 * (3 - 2 * values)

    light = scene**2.2
    seen = signal.fftconvolve(light, kernel[..., None], "valid", axes=(0, 1)).clip(0)
    values = toned(np.random.default_rng(0).poisson(5000 * seen) / 5000)
    values += 0.3 * (values - ndimage.gaussian_filter(values, (1, 1, 0)))
    Image.fromarray(np.rint(255 * values.clip(0, 1)).astype(np.uint8)).save(file := io.BytesIO(), "JPEG", quality=92)
    image, (top, left) = Image.open(file), ((size - 1) // 2 for size in kernel.shape)
    photo = Picture(np.asarray(image), quantisation=np.reshape(image.quantization[0], (8, 8)))
    return photo, toned(light)[top:, left:][: image.height, : image.width]


def turned(scene, shifts, degrees):
    """The mean of the scene under each pose: a shift down and across, and a turn counter-clockwise."""
    image, total = Image.fromarray(np.rint(255 * scene).astype(np.uint8)), np.zeros(scene.shape, np.float32)
    for (down, across), angle in zip(shifts, degrees, strict=True):
        total += np.asarray(image.rotate(angle, Image.Resampling.BILINEAR, translate=(across, down)))
    return total / (255 * len(shifts))


def panned(scene, shifts, focal):
    """The mean of the scene through a lens that swings in space, so that the middle moves by each shift."""
    middle, total = (np.array(scene.shape[:2]) - 1) / 2, np.zeros(scene.shape, np.float32)
    rays = np.dstack([np.indices(scene.shape[:2]).transpose(1, 2, 0) - middle, np.full(scene.shape[:2], focal)])
    for down, across in shifts:
        swung = rays @ Rotation.from_rotvec([across / focal, -down / focal, 0]).as_matrix().T
        places = (focal * swung[..., :2] / swung[..., 2:] + middle).transpose(2, 0, 1)
        total += np.dstack(
            [ndimage.map_coordinates(each, places, order=1, mode="nearest") for each in scene.transpose(2, 0, 1)]
        )
    return total / len(shifts)


def moved(subject, background, matte, kernel):
    """A subject that moved in front of a still background: what is seen, the truth, and the mask with its trail."""
    matte = matte[..., None].astype(np.float32)
    seen, trail = (
        signal.fftconvolve(each, kernel[..., None], "same", axes=(0, 1)) for each in (matte * subject, matte)
    )
    return seen + (1 - trail) * background, matte * subject + (1 - matte) * background, trail[..., 0] > 0.01


def ellipse(frame, middle, radii):
    down, across = ((axis - at) / radius for axis, at, radius in zip(np.indices(frame), middle, radii, strict=True))
    return np.hypot(down, across) < 1


def swung(subject, background, matte, motions, poses=25):
    """Like `moved`, where each pixel has a motion of its own, as across + i · down."""
    front, total = np.dstack([subject * matte[..., None], matte]).transpose(2, 0, 1), 0
    for time in (np.arange(poses) + 0.5) / poses - 0.5:
        places = np.indices(matte.shape) - time * np.array([motions.imag, motions.real])
        total = total + np.dstack([ndimage.map_coordinates(each, places, order=1, mode="nearest") for each in front])
    seen, trail = total[..., :3] / poses, total[..., 3:] / poses
    return seen + (1 - trail) * background, np.where(matte[..., None], subject, background), trail[..., 0] > 0.01


def stored(values, noise=0.005):
    return photograph(values, np.ones((1, 1), np.float32), noise)[0]


def posed(scene, number):
    """The scene as the frame of that number sees it: the hand has drifted and turned. Frame 0 sees it as it is."""
    down, across, degrees = np.random.default_rng(number).uniform(-1, 1, 3) * (5, 5, 0.7) * min(number, 1)
    turn, middle = Rotation.from_euler("z", degrees, degrees=True).as_matrix()[:2, :2], np.array(scene.shape[:2]) / 2
    shift = middle - turn @ middle + (down, across)
    planes = (ndimage.affine_transform(plane, turn, shift, mode="mirror") for plane in scene.transpose(2, 0, 1))
    return np.dstack(list(planes)).clip(0, 1)


def shaken_burst(scene, count, side=17, seed=0):
    """Pairs of a camera's JPEG and its truth, each with its own pose, shake and exposure."""
    frames = ((1 - 0.02 * number) * posed(scene, number) for number in range(count))
    return [camera_jpeg(frame, shake(side, seed + number)) for number, frame in enumerate(frames)]


def noisy_burst(scene, count, noise=0.03):
    """The 8-bit frames of a sharp scene, each with its own pose and noise."""
    frames = (posed(scene, n) + np.random.default_rng(n).normal(0, noise, scene.shape) for n in range(count))
    return [np.rint(255 * frame.clip(0, 1)).astype(np.uint8) for frame in frames]


def write_video(path, frames):
    import cv2

    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"mp4v"), 30, frames[0].shape[1::-1])
    for frame in frames:
        writer.write(np.ascontiguousarray(frame[..., ::-1]))
    writer.release()
