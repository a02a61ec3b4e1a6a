"""The bar that sets up an experiment."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QCheckBox, QSizePolicy, QWidget

from ....imaging.blurs.specs import parse_blur
from ....imaging.experiments.experiment import PAPER_SOLVERS, name_of, title_of
from ....imaging.experiments.samples import SAMPLES
from ....solvers.krylov.methods import LSQR
from ...messages import plain
from ...models.compare.lessons import Lesson
from ...models.compare.model import CompareModel
from ..widgets.blur_editor import BlurEditor
from ..widgets.controls import STRETCH, Choice, Number, as_tip, button, column, fold, holder, label, row, tick

RULES = {"tolerance": "at the tolerance", "discrepancy": "at the noise", "tikhonov": "near Tikhonov"}


class CompareControls(QWidget):
    def __init__(
        self,
        model: CompareModel,
        ask_to_open: Callable[[], object],
        add_solver: Callable[[], object],
    ) -> None:
        super().__init__()
        self._model = model

        def choose_picture(name: str) -> None:
            model.open(name) if name else ask_to_open()
            model.touch()

        pictures = {**{name: name.capitalize() for name in SAMPLES}, "": "Open a file…"}
        self.picture = Choice(
            "Picture", "A sample, or a file; you can also drop or paste one", pictures, choose_picture
        )
        self.blur = BlurEditor(for_photo=False)
        self.blur.edited.connect(self._choose_blur)
        self.noise = Number("Noise", "Gaussian noise added after the blur", (0, 100), 2, " %")
        self.noise.edited.connect(lambda value: model.change(noise=value / 100))
        tip = "The noise's deviation as a share of white, or its norm as a share of the blurred picture's"
        titles = {False: "of white", True: "of ‖B‖"}
        self.noise_scale = Choice("Noise scale", tip, titles, lambda value: model.change(is_noise_relative=value))

        self.solvers: dict[str, QCheckBox] = {}
        self._racers = row(spacing=10)
        for name in (*PAPER_SOLVERS, LSQR):
            self._offer(name)
        self.own = button("Add your own…", "Race a generator of iterates from a Python file", add_solver)
        tolerances = {10.0**-power: f"1e−{power}" for power in range(1, 13)}
        tolerances = {float(f"{value:.0e}"): text for value, text in tolerances.items()}
        self.tolerance = Choice(
            "Tolerance", "The relative residual to reach", tolerances, lambda value: model.change(tol=value)
        )
        sizes = {size: f"{size} px" for size in (64, 128, 256, 384, 512, 768)}
        self.size_choice = Choice(
            "Size", "The most pixels on the picture's longer side", sizes, lambda value: model.change(size=value)
        )
        self.steps = Number("Steps", "The most steps that a solver may take", (1, 99999), 0)
        self.steps.edited.connect(lambda value: model.change(maxiter=int(value)))
        self.seconds = Number("Equal time", "Give every solver the same time", (0, 600), 2, " s")
        self.seconds.edited.connect(lambda value: model.change(seconds=value or None))
        self.regularisation = Number("λ", "Tikhonov regularisation: solve (A*A + λ²I) X = A*B", (0, 10), 4)
        self.regularisation.edited.connect(lambda value: model.change(regularisation=value))
        self.restart = Number("Restart", "The most steps of one cycle of FOM or GMRES", (0, 9999), 0)
        self.restart.edited.connect(lambda value: model.change(restart=int(value) or None))
        self.automatic = tick("auto", "Choose λ by the discrepancy principle", self._choose_lambda)
        tip = "At the tolerance; by Morozov's discrepancy principle; or at the iterate nearest to Tikhonov's solution"
        self.stop = Choice("Stop", tip, RULES, lambda rule: model.change(stop=rule))
        self.tau = Number("τ", "The discrepancy principle aims at a residual of τ times the noise", (0.01, 99), 2)
        self.tau.edited.connect(lambda value: model.change(tau=value))
        tip = "The discrepancy principle reads the noise from the observation, and is not told it"
        self.estimate = tick("Estimate the noise", tip, lambda on: model.change(estimate_noise=on))
        self.seconds.box.set_special_value("off", 0, (0.2, 0.5, 1, 2, 5, 10, 30, 60))
        self.regularisation.box.set_special_value("off", 0, (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1))
        self.restart.box.set_special_value("off", math.inf, (5, 10, 20, 30, 50, 100))
        tip = "Use the spectral preconditioner, for the paper's blurs and a turning camera"
        self.precondition = tick("Preconditioner", tip, lambda on: model.change(precondition=on))
        tip = "Let QFOM and QGMRES multiply as the global methods do, without their sparse block-diagonal matrix"
        self.matrix_free = tick("Matrix-free baselines", tip, lambda on: model.change(matrix_free=on))
        tip = "Let the global methods fold a wide picture's columns into smaller vectors, with the same iterates"
        self.folding = tick("Folding", tip, lambda on: model.change(fold=on))

        racers = row(self._racers, self.own, STRETCH, self.matrix_free, self.folding, self.precondition, spacing=10)
        limits = row(label("Tolerance"), self.tolerance), self.steps, self.seconds, self.restart
        rules = row(self.regularisation, self.automatic), row(label("Stop"), self.stop), self.tau, self.estimate
        advanced = holder(column(racers, row(*limits, STRETCH, *rules, spacing=10)))
        self.fold = fold("Solver settings", advanced)
        picture = row(label("Picture"), self.picture, self.size_choice)
        set_up = row(
            picture, row(label("Blur"), self.blur), row(self.noise, self.noise_scale), STRETCH, self.fold, spacing=12
        )
        self.setLayout(column(set_up, advanced))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)

    def _offer(self, name: str) -> None:
        self.solvers[name] = tick(
            title_of(name), as_tip(f"Include {plain(name)} in the race"), partial(self._include, name)
        )
        self._racers.addWidget(self.solvers[name])

    def _choose_lambda(self, is_automatic: bool) -> None:
        self._model.change(regularisation="auto" if is_automatic else self.regularisation.box.value())

    def unfold_for(self, lesson: Lesson) -> None:
        """Unfold the further settings if the lesson is about one of them."""
        given = lesson.experiment
        is_limited = given.seconds or given.restart or given.stop != "tolerance"
        if is_limited or given.regularisation or given.precondition or given.matrix_free:
            self.fold.setChecked(True)

    def _choose_blur(self, spec: str, _: str) -> None:
        if spec:
            blur = parse_blur(spec)
            self._model.change(
                blur=blur, precondition=self._model.experiment.precondition and blur.model_type.has_preconditioner
            )
        self._model.touch()

    def _include(self, solver: str, on: bool) -> None:
        chosen = self._model.experiment.solvers
        self._model.change(solvers=tuple(name for name in self.solvers if (on if name == solver else name in chosen)))

    def refresh(self) -> None:
        experiment, stage = self._model.experiment, self._model.stage
        for name in map(name_of, experiment.solvers):
            if name not in self.solvers:
                self._offer(name)
        if stage:
            self.picture.show_value(stage.subject.name, plain(stage.subject.name))
        self.size_choice.show_value(experiment.size, f"{experiment.size} px" if experiment.size else "full")
        self.blur.show_blur(experiment.blur)
        self.noise.show_value(round(100 * experiment.noise, 2))
        for name, box in self.solvers.items():
            box.setChecked(name in experiment.solvers)
        self.tolerance.show_value(experiment.tol, f"{experiment.tol:g}")
        self.steps.show_value(experiment.maxiter)
        self.seconds.show_value(experiment.seconds or 0)
        self.restart.show_value(experiment.restart or 0)
        self.automatic.setChecked(experiment.regularisation == "auto")
        if experiment.regularisation != "auto":
            self.regularisation.show_value(experiment.regularisation)
        elif stage:
            self.regularisation.show_value(stage.comparison.regularisation)
        self.stop.show_value(experiment.stop)
        self.tau.show_value(experiment.tau)
        self.noise_scale.show_value(experiment.is_noise_relative)
        self.estimate.setChecked(experiment.estimate_noise)
        self.matrix_free.setChecked(experiment.matrix_free)
        self.folding.setChecked(experiment.fold)
        self.precondition.setChecked(experiment.precondition)
        self.precondition.setEnabled(experiment.blur.model_type.has_preconditioner)
