"""The rules' steps and λ, beside the best ones: the table of docs/teaching.md."""

from quatdeblur.imaging import compare
from quatdeblur.imaging.experiments.experiment import PAPER_BLURS

NOISES, SOLVERS = (0.001, 0.01, 0.05), ("gl-qfom", "gl-qgmres", "gl-qlsqr")
MOST_STEPS = 150


def rules():
    print("| Blur | Noise | Input | Gl-QFOM | Gl-QGMRES | Gl-QLSQR | `--regularise auto` |\n" + "|---" * 7 + "|")
    for blur in PAPER_BLURS:
        for noise in NOISES:
            case = {"blur": str(blur), "noise": noise, "maxiter": MOST_STEPS}
            by_rule = (compare(**case, solvers=SOLVERS, stop=rule) for rule in ("discrepancy", "tikhonov"))
            (damped,) = compare(**case, solvers="gl-qgmres", regularise="auto")
            cells = [_cell(rows) for rows in zip(*by_rule, strict=True)]
            cells.append(f"{damped['psnr']:.1f} ({damped['best_regularisation_psnr']:.1f})")
            start = f"| {blur.kind.capitalize()} | {100 * noise:g} % | {damped['blurred_psnr']:.1f}"
            print(f"{start} | {' | '.join(cells)} |")


def _cell(rows):
    stops = ("never" if row["status"] == "step limit" else f"{row['psnr']:.1f}" for row in rows)
    return f"{', '.join(stops)} ({max(row['best_step_psnr'] for row in rows):.1f})"
