"""The discrepancy principle's step and λ, beside the best ones: the table of docs/teaching.md."""

from quatdeblur.imaging import compare
from quatdeblur.imaging.experiments.experiment import PAPER_BLURS

NOISES, SOLVERS = (0.001, 0.01, 0.05), ("gl-qfom", "gl-qgmres", "gl-qlsqr")


def rules():
    print("| Blur | Noise | Input | Gl-QFOM | Gl-QGMRES | Gl-QLSQR | `--regularise auto` |\n" + "|---" * 7 + "|")
    for blur in PAPER_BLURS:
        for noise in NOISES:
            stopped = compare(blur=str(blur), noise=noise, solvers=SOLVERS, stop="discrepancy")
            (damped,) = compare(blur=str(blur), noise=noise, solvers="gl-qgmres", regularise="auto")
            cells = [f"{row['psnr']:.1f} ({row['best_step_psnr']:.1f}) at {row['iterations']}" for row in stopped]
            cells.append(
                f"{damped['psnr']:.1f} ({damped['best_regularisation_psnr']:.1f}) at {damped['regularisation']:.2g}"
            )
            print(
                f"| {blur.kind.capitalize()} | {100 * noise:g} % | {damped['blurred_psnr']:.1f} | {' | '.join(cells)} |"
            )
