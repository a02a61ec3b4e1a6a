"""The bar that sets up an experiment."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from functools import partial

from PySide6.QtWidgets import QSizePolicy, QWidget

from ...imaging.blurs.specs import parse_blur
from ...imaging.experiments.comparison import PAPER_SOLVERS
from ...imaging.experiments.samples import SAMPLES
from ...solvers.methods import METHODS
from ..messages import plain
from ..models.compare import CompareModel
from ..models.lessons import LESSONS, Lesson
from .blur_editor import BlurEditor
from .controls import STRETCH, Choice, Number, column, fold, holder, label, row, tick

OWN_EXPERIMENT = "Your own experiment. Choose a picture and a blur, then press Run; or choose a lesson."


class CompareControls(QWidget):
    def __init__(
        self, model: CompareModel, ask_to_open: Callable[[], object], teach: Callable[[Lesson], object]
    ) -> None:
        super().__init__()
        self._model = model
        titles = {lesson: lesson.title for lesson in LESSONS}
        self.lesson = Choice("Lesson", "Set up and run an experiment that shows one thing", titles, teach)
        self.text = label(wrap=True)
        self.text.setMargin(6)
        self.text.setAutoFillBackground(True)
        self.text.setBackgroundRole(self.palette().ColorRole.AlternateBase)
        self.text.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 14)
        self.text.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)

        def choose_picture(name: str) -> None:
            model.open(name) if name else ask_to_open()
            model.touch()

        pictures = {**{name: name.capitalize() for name in SAMPLES}, "": "Open a file…"}
        self.picture = Choice(
            "Picture", "A sample, or a file; you can also drop or paste one", pictures, choose_picture
        )
        self.blur = BlurEditor(for_photo=False)
        self.blur.edited.connect(self._choose_blur)
        self.noise = Number("Noise", "Gaussian noise added after the blur, as a share of full scale", (0, 100), 2, " %")
        self.noise.edited.connect(lambda value: model.change(noise=value / 100))

        self.solvers = {
            name: tick(METHODS[name].title, "Include this solver in the race", partial(self._include, name))
            for name in PAPER_SOLVERS
        }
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
        self.regularisation = Number("λ", "Tikhonov regularisation: solve (A*A + λ²I) X = A*B", (0, 10), 3)
        self.regularisation.edited.connect(lambda value: model.change(regularisation=value))
        for number in (self.seconds, self.regularisation):
            number.box.setSpecialValueText("off")
        tip = "Use the spectral preconditioner, for the paper's blurs and a turning camera"
        self.precondition = tick("Preconditioner", tip, lambda on: model.change(precondition=on))
        tip = "Let QFOM and QGMRES multiply as the global methods do, without their sparse block-diagonal matrix"
        self.matrix_free = tick("Matrix-free baselines", tip, lambda on: model.change(matrix_free=on))
        tip = "Let the global methods fold a wide picture's columns into smaller vectors, with the same iterates"
        self.folding = tick("Folding", tip, lambda on: model.change(fold=on))

        limits = (
            row(label("Tolerance"), self.tolerance),
            self.steps,
            self.seconds,
            self.regularisation,
            self.precondition,
        )
        racers = (*self.solvers.values(), self.matrix_free, self.folding)
        advanced = holder(column(row(*racers, STRETCH, spacing=10), row(*limits, STRETCH, spacing=10)))
        self.fold = fold("Solver settings", advanced)
        picture = row(label("Picture"), self.picture, self.size_choice)
        set_up = row(picture, row(label("Blur"), self.blur), self.noise, STRETCH, self.fold, spacing=12)
        lesson = row(column(label("Lesson", bold=True), self.lesson, spacing=2), self.text, spacing=10)
        lesson.setStretch(1, 1)
        self.setLayout(column(lesson, set_up, advanced))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)

    def teach(self, lesson: Lesson) -> None:
        experiment = lesson.experiment
        if experiment.seconds or experiment.regularisation or experiment.precondition or experiment.matrix_free:
            self.fold.setChecked(True)  # the lesson is about a setting that lies in there
        self._model.change(run=True, **{field.name: getattr(experiment, field.name) for field in fields(experiment)})

    def _choose_blur(self, spec: str, _: str) -> None:
        if spec:
            blur = parse_blur(spec)
            self._model.change(
                blur=blur, precondition=self._model.experiment.precondition and blur.model_type.has_preconditioner
            )
        self._model.touch()

    def _include(self, solver: str, on: bool) -> None:
        chosen = self._model.experiment.solvers
        self._model.change(solvers=tuple(name for name in PAPER_SOLVERS if (on if name == solver else name in chosen)))

    def refresh(self) -> None:
        experiment, stage = self._model.experiment, self._model.stage
        lesson = next((lesson for lesson in LESSONS if lesson.experiment == experiment), None)
        self.lesson.show_value(lesson, "Choose a lesson…")
        self.text.setText(lesson.text if lesson else OWN_EXPERIMENT)
        if stage:
            self.picture.show_value(stage.subject.name, plain(stage.subject.name))
        self.size_choice.show_value(experiment.size)
        self.blur.show_blur(experiment.blur)
        self.noise.show_value(round(100 * experiment.noise, 2))
        for name, box in self.solvers.items():
            box.setChecked(name in experiment.solvers)
        self.tolerance.show_value(experiment.tol)
        self.steps.show_value(experiment.maxiter)
        self.seconds.show_value(experiment.seconds or 0)
        self.regularisation.show_value(experiment.regularisation)
        self.matrix_free.setChecked(experiment.matrix_free)
        self.folding.setChecked(experiment.fold)
        self.precondition.setChecked(experiment.precondition)
        self.precondition.setEnabled(experiment.blur.model_type.has_preconditioner)
