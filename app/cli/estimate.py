"""`quatdeblur estimate`."""

from __future__ import annotations

from argparse import Namespace
from time import perf_counter

from ...imaging import Estimate, estimate_blur, write_estimate
from ...imaging.blurs.kernels import write_kernel
from ...imaging.files.formats import format_for
from ...imaging.files.storage import require_apart, require_writable, with_home
from ...imaging.runtime.limits import keep_freed_memory
from ..jobs import options_to_try
from ..settings import Settings
from .arguments import wrong_call
from .inputs import picture_or_sample
from .terminal import print_json, progress_bar, tell


def _record(estimate: Estimate) -> dict[str, object]:
    height, width = estimate.kernel.shape
    return {
        "verdict": estimate.verdict,
        "cause": estimate.cause,
        "spec": estimate.spec,
        "width": width,
        "height": height,
        "turn": estimate.blur.degrees,
        "message": estimate.message,
        "score": estimate.score,
    }


def run(options: Namespace) -> int:
    keep_freed_memory()
    with wrong_call():
        settings = Settings(quality=options.quality or "balanced", candidate=options.candidate)
        if options.out.suffix.lower() not in (".npy", ".npz"):
            format_for(options.out)
    require_apart([options.out], [options.image, options.mask and with_home(options.mask)])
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
            set_aside=options.set_aside is not False,
            progress=lambda progress: update("Estimating the blur", progress.fraction),
        )
    seconds = perf_counter() - began
    if settings.candidate:
        estimate = estimate.candidate(settings.candidate)
    if options.out.suffix.lower() == ".npz":
        write_estimate(options.out, estimate, force=options.force)
    else:
        write_kernel(options.out, estimate.kernel, force=options.force)
        tell(f"{options.out} holds one kernel, as if it were exact. A name that ends in .npz keeps the whole estimate.")
    if options.json:
        others = [{"candidate": number, **_record(each)} for number, each in enumerate(estimate.alternatives, 1)]
        print_json({**_record(estimate), "seconds": seconds, "alternatives": others})
    else:
        print(estimate.message, *options_to_try(estimate))
        if estimate.spec:
            print(f"As a spec, that is {estimate.spec}")
    return 0
