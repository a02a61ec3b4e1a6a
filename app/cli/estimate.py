"""`quatdeblur estimate`."""

from __future__ import annotations

from argparse import Namespace
from time import perf_counter

from ...imaging import estimate_blur
from ...imaging.blurs.kernels import write_kernel
from ...imaging.files.formats import format_for
from ...imaging.files.storage import require_writable
from ...imaging.restoration import load_shrinkage
from .arguments import wrong_call
from .inputs import picture_or_sample
from .terminal import print_json, progress_bar


def run(options: Namespace) -> int:
    if options.out.suffix.lower() != ".npy":
        with wrong_call():
            format_for(options.out)
    require_writable(options.out, options.force)
    picture = picture_or_sample(str(options.image))
    load_shrinkage()
    began = perf_counter()
    with progress_bar() as update:
        estimate = estimate_blur(
            picture,
            region=options.region,
            linear=options.linear,
            progress=lambda progress: update("Estimating the blur", progress.fraction),
        )
    seconds = perf_counter() - began
    write_kernel(options.out, estimate.kernel, force=options.force)
    if options.json:
        height, width = estimate.kernel.shape
        facts = {"verdict": estimate.verdict, "spec": estimate.spec, "width": width, "height": height}
        print_json({**facts, "seconds": seconds, "message": estimate.message})
    else:
        print(estimate.message)
    return 0
