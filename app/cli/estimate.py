"""`quatdeblur estimate`."""

from __future__ import annotations

from argparse import Namespace
from time import perf_counter

from ...imaging import Estimate, estimate_blur
from ...imaging.blurs.kernels import write_kernel
from ...imaging.files.formats import format_for
from ...imaging.files.storage import require_apart, require_writable
from ..settings import Settings
from .arguments import wrong_call
from .inputs import picture_or_sample
from .terminal import print_json, progress_bar


def _record(estimate: Estimate) -> dict[str, object]:
    height, width = estimate.kernel.shape
    return {
        "verdict": estimate.verdict,
        "spec": estimate.spec,
        "width": width,
        "height": height,
        "turn": estimate.turning.degrees if estimate.turning else 0.0,
        "message": estimate.message,
    }


def run(options: Namespace) -> int:
    with wrong_call():
        settings = Settings(quality=options.quality or "balanced", candidate=options.candidate)
        if options.out.suffix.lower() != ".npy":
            format_for(options.out)
    require_apart([options.out], [options.image, options.mask and options.mask.expanduser()])
    require_writable(options.out, options.force)
    picture = picture_or_sample(str(options.image))
    began = perf_counter()
    with progress_bar() as update:
        estimate = estimate_blur(
            picture,
            region=options.region,
            mask=options.mask,
            linear=options.linear,
            quality=settings.quality,
            progress=lambda progress: update("Estimating the blur", progress.fraction),
        )
    seconds = perf_counter() - began
    if settings.candidate:
        estimate = estimate.candidate(settings.candidate)
    write_kernel(options.out, estimate.kernel, force=options.force)
    if options.json:
        others = [{"candidate": number, **_record(each)} for number, each in enumerate(estimate.alternatives, 1)]
        print_json({**_record(estimate), "seconds": seconds, "alternatives": others})
    else:
        print(estimate.message)
    return 0
