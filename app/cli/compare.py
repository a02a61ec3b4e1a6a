"""`quatdeblur compare`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

import numpy as np

from ...imaging import Picture, score, to_rgb, write_picture
from ...imaging.experiments.comparison import Comparison, Experiment, Run, scaled_down
from ...imaging.experiments.figures import write_comparison_figure, write_histories
from ...imaging.experiments.twins import difference
from ...imaging.files.storage import make_folder, require_apart, require_writable
from ...imaging.pixels import from_float
from ...solvers.methods import METHODS
from .arguments import wrong_call
from .inputs import blur_to_apply, files_read, picture_or_sample
from .terminal import print_json, print_table, progress_bar, solver_progress, tell

HEADER = ("Solver", "Steps", "Seconds", "Residual", "PSNR", "SSIM", "Global SSIM", "Rel. error", "Status")


def _row(run: Run) -> list[str]:
    result, scores = run.result, run.scores
    cost = [str(result.iterations), f"{result.seconds:.3f}", f"{result.residual:.2e}"]
    quality = [f"{scores.psnr:.2f}", f"{scores.ssim:.4f}", f"{scores.ssim_global:.4f}", f"{scores.relative_error:.2e}"]
    restarted = f", restarted every {result.restart} steps" * (result.restarts > 0 and result.restart is not None)
    return [METHODS[run.solver].title, *cost, *quality, result.status + restarted]


def run(options: Namespace) -> int:
    with wrong_call():
        experiment = Experiment(
            blur=blur_to_apply(options.blur, options.noise, options.seed),
            size=options.size,
            solvers=tuple(dict.fromkeys(options.solvers.lower().replace("_", "-").replace(",", " ").split())),
            tol=options.tol,
            maxiter=options.maxiter,
            seconds=options.seconds,
            noise=options.noise,
            seed=options.seed,
            precondition=options.precondition,
            regularisation=options.regularise,
            matrix_free=options.matrix_free,
            fold=not options.no_fold,
        )
    picture = picture_or_sample(options.image)
    pixels = scaled_down(picture, experiment.size)
    height, width = pixels.shape[:2]
    if (height, width) != picture.pixels.shape[:2]:
        tell(f"Scaled the picture down to {width} × {height}; --size full keeps it as it is.")
    comparison = Comparison(pixels, experiment)
    names = [f"{name}.png" for name in ("original", "blurred", *experiment.solvers)]
    if options.out:
        outputs = [options.out / name for name in (*names, "figure.png", "histories.csv")]
        require_apart(outputs, files_read(options.image, experiment.blur))
        make_folder(options.out)
        for path in outputs:
            require_writable(path, options.force)

    with progress_bar() as update:
        runs = [
            comparison.run(name, solver_progress(update, METHODS[name].title, experiment.tol, experiment.maxiter))
            for name in experiment.solvers
        ]
    blurred = score(comparison.original, comparison.observation.without_mixing())
    if options.json:
        record = {"blur": str(experiment.blur), "width": width, "height": height, "blurred": asdict(blurred)}
        print_json({**record, "runs": [run.summary() for run in runs], "difference": difference(runs)})
    else:
        print(f"{width} × {height} pixels; blurred to {blurred.psnr:.2f} dB, SSIM {blurred.ssim:.4f}\n")
        print_table(HEADER, [_row(run) for run in runs])
        if line := difference(runs):
            print(f"\n{line}")
    if options.out:
        shown = [to_rgb(comparison.original), comparison.observation.to_rgb(), *(to_rgb(run.result.x) for run in runs)]
        for name, values in zip(names, shown, strict=True):
            write_picture(options.out / name, Picture(from_float(values, np.uint8)), force=options.force)
        write_comparison_figure(options.out / "figure.png", comparison, runs, force=options.force)
        write_histories(options.out / "histories.csv", runs, force=options.force)
        tell(f"Saved the pictures, figure.png and histories.csv in {options.out}.")
    return 0
