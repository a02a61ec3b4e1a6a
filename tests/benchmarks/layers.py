"""A subject that moved before its background."""

import json
import tempfile
from pathlib import Path

import numpy as np
from measuring import kodak, restore_command, side_by_side
from oracles import decibels
from PIL import Image
from scenes import camera_jpeg, ellipse, shake, swung

POINT = np.ones((1, 1))


def _swinging(frame, number):
    """An upright ellipse, and motions of about 14 pixels that turn about its middle."""
    middle, (down, across) = np.divide(frame, 2), np.indices(frame)
    places = (across - middle[1] + 1j * (down - middle[0])) / frame[0]
    return ellipse(frame, middle, (0.4 * frame[0], 0.3 * frame[0])), 14 * (np.exp(0.8j * number) + 1j * places)


def _cases():
    pictures = [np.float32(each if each.shape[0] == 512 else each.swapaxes(0, 1)) for each in kodak()]
    for number, background in enumerate(pictures):
        yield pictures[(number + 3) % 8], background, *_swinging(background.shape[:2], number)


def _one_click(photo):
    """The seconds, the peak GiB, the cause and the result."""
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(photo.pixels).save(Path(folder, "in.jpg"), quality=95)
        seconds, peak, printed = restore_command(folder, "in.jpg", "--json")
        return seconds, peak, json.loads(printed)["files"][0]["cause"], np.asarray(Image.open(Path(folder, "out.png")))


def _enlarged(values, frame):
    planes = (Image.fromarray(np.float32(plane)).resize(frame[::-1]) for plane in values.transpose(2, 0, 1))
    return np.dstack([np.asarray(plane) for plane in planes]).clip(0, 1)


def layers():
    """The whole command with `auto`. The peer is the same on a shaken photo of the same size."""
    peer, rows = 0, {"still": [], "shaken": []}
    for number, (subject, background, matte, motions) in enumerate(_cases()):
        seen, truth, trail = swung(subject**2.2, background**2.2, matte, motions)
        peer += _one_click(camera_jpeg(background, shake(15 + 2 * number, 200 + number))[0])[0]
        for name, kernel in zip(rows, (POINT, shake(13, 200 + number)), strict=True):
            photo, sharp = camera_jpeg(seen ** (1 / 2.2), kernel)[0], camera_jpeg(truth ** (1 / 2.2), kernel)[1]
            inside = trail[len(kernel) // 2 :, len(kernel) // 2 :][: len(sharp), : sharp.shape[1]]
            seconds, _, cause, result = _one_click(photo)
            before, after = (decibels(each[inside] / 255, sharp[inside]) for each in (photo.pixels, result))
            rows[name].append((seconds, cause == "subject", after - before))
    for name, (seconds, are_found, gains) in ((name, np.transpose(each)) for name, each in rows.items()):
        found = f"{are_found.sum():.0f} of 8 found, {gains.mean():+.1f} dB, at least {gains.min():+.1f}"
        print(f"0.4 MP, {name} background: {seconds.sum() / peer:.2f} of a shaken photo's time; {found}", flush=True)

    frame, (subject, background, matte, motions) = (4000, 6000), next(_cases())
    scene, (front, _, _) = side_by_side(*frame), swung(subject, 0 * background, matte, motions)
    trail = swung(np.ones_like(subject), 0 * background, matte, motions)[0][..., :1]
    photo = camera_jpeg(_enlarged(front, frame) + (1 - _enlarged(trail, frame)) * scene, POINT)[0]
    (seconds, peak, cause, _), peer = _one_click(photo), _one_click(camera_jpeg(scene, shake(61, 7))[0])[0]
    print(f"24 MP: {seconds / peer:.2f} of a shaken photo's time, {peak:.2f} GiB; the cause is {cause}", flush=True)
