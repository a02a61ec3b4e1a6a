"""`quatdeblur blur`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

from ...imaging import Observation, Picture, observe, write_observation
from ...imaging.files.formats import format_for
from ...imaging.files.storage import require_apart, require_writable
from ...imaging.picture.pixels import from_float
from ..output import Output
from .arguments import wrong_call
from .inputs import blur_to_apply, files_read, picture_or_sample
from .terminal import tell


def run(options: Namespace) -> int:
    blur = blur_to_apply(options.blur, options.noise, options.seed)
    exact = options.out.suffix.lower() == ".npz"
    if not exact:
        with wrong_call():
            format_for(options.out)
    require_apart([options.out], files_read(options.image, blur))
    require_writable(options.out, options.force)
    picture = picture_or_sample(options.image).in_rgb()

    def observed(plane: Picture, index: int) -> Observation:
        return observe(plane.pixels, blur, noise=options.noise, seed=options.seed + index)

    def blurred(plane: Picture, index: int) -> Picture:
        values = observed(plane, index).to_rgb()[..., : plane.pixels.shape[2]]
        return replace(plane, pixels=from_float(values, plane.pixels.dtype))

    if exact:
        write_observation(options.out, observed(picture, 0), force=options.force)
        if picture.later_planes:
            tell("An observation holds one plane, so it has the stack's first alone.")
        return 0
    if blur.operator_model(picture.pixels.shape[:2]).mixing is not None:
        tell("Only .npz holds a multichannel observation's four parts; this picture leaves its colour mixing out.")
    later = tuple(blurred(plane.in_rgb(), index) for index, plane in enumerate(picture.later_planes, 1))
    result = replace(blurred(picture, 0), later_planes=later)
    for loss in Output(options.strip_metadata).save(result, options.out, options.force):
        tell(loss)
    return 0
