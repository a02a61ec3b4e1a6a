"""`quatdeblur blur`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

from ...imaging import observe, write_observation, write_picture
from ...imaging.files.storage import require_writable
from ...imaging.files.writing import format_for
from ...imaging.pixels import from_float
from .arguments import wrong_call
from .inputs import blur_to_apply, picture_or_sample
from .terminal import tell


def run(options: Namespace) -> int:
    blur = blur_to_apply(options.blur, options.noise, options.seed)
    exact = options.out.suffix.lower() == ".npz"
    if not exact:
        with wrong_call():
            format_for(options.out)
    require_writable(options.out, options.force)
    picture = picture_or_sample(options.image).in_rgb()
    observation = observe(picture.pixels, blur, noise=options.noise, seed=options.seed)
    if exact:
        write_observation(options.out, observation, force=options.force)
        return 0
    if blur.kind == "multichannel":
        tell("Only .npz holds a multichannel observation's four parts; this picture leaves its colour mixing out.")
    values = observation.to_rgb()[..., : picture.pixels.shape[2]]
    blurred = replace(picture, pixels=from_float(values, picture.pixels.dtype))
    for loss in write_picture(
        options.out, blurred.without_metadata() if options.strip_metadata else blurred, force=options.force
    ):
        tell(loss)
    return 0
