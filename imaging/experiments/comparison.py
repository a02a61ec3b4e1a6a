"""The paper's experiment before any solver runs: a sharp picture, its blur and its noise, and the choice of λ."""

from __future__ import annotations

import math
from functools import cached_property
from importlib import import_module
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...solvers import Result, Status
from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ...solvers.krylov.methods import gl_qlsqr
from ...solvers.operators.preconditioners import CUTOFF
from ..blurs.models.model import Anatomy
from ..blurs.observation import Observation, observe
from ..files import Picture
from ..picture.pixels import to_quaternion
from ..picture.resampling import resized
from ..runtime.progress import Cancel, Cancelled
from .experiment import Experiment
from .metrics import Scores, psnr, score
from .regularising import Picard, ProjectedProblem
from .stopping import GUIDE_SHARE, Cost, DiscrepancyRule, Rule, TikhonovRule
from .systems import Problem

LOOSE_TOLERANCE = 1e-4  # of the Tikhonov solutions that only guide or judge a rule
BEST_LAMBDA_POWERS = (-1.3, 0.7)  # of ten, times the discrepancy principle's λ: where the best one is sought
NO_NOISE = "There is no noise for the discrepancy principle to meet, so {} instead."


class BestLambda(NamedTuple):
    """The λ that suits the original best, which no rule may know, and the PSNR that it gives."""

    value: float
    psnr: float


def never() -> bool:
    return False


def scaled_down(picture: Picture, size: int | None) -> Array:
    pixels = picture.flattened().in_srgb().pixels
    height, width = pixels.shape[:2]
    if size is None or max(height, width) <= size:
        return pixels
    scale = size / max(height, width)
    return resized(pixels, max(1, round(width * scale)), max(1, round(height * scale)))


def _observed(pixels: Array, experiment: Experiment) -> Observation:
    if experiment.is_noise_relative:
        return observe(pixels, experiment.blur, mirror=False).with_relative_noise(experiment.noise, experiment.seed)
    return observe(pixels, experiment.blur, noise=experiment.noise, seed=experiment.seed, mirror=False)


class Comparison:
    """One picture under one experiment."""

    def __init__(self, pixels: Array, experiment: Experiment, cancel: Cancel = never) -> None:
        self.experiment = experiment
        self.observation = _observed(pixels, experiment)
        self.original = to_quaternion(pixels)
        self.operator = self.observation.operator()
        self.noise = self.picard.noise if experiment.estimate_noise and experiment.noise else self.observation.noise
        """The noise's deviation, as the discrepancy principle takes it."""
        self.regularisation, self.regularisation_products = 0.0, 0
        """Tikhonov's λ, and the products that it took to choose it."""
        if experiment.regularisation != "auto":
            self.regularisation = float(experiment.regularisation)
        elif self.noise:
            self.regularisation, self.regularisation_products = self._discrepancy_lambda(cancel)
        self.problem = Problem(self.observation, self.operator, self.regularisation)
        self._guide = self._tikhonov_guide(cancel) if experiment.stop == "tikhonov" and self.noise else None

    @property
    def has_chosen_lambda(self) -> bool:
        """Whether the discrepancy principle has chosen λ."""
        return self.regularisation_products > 0 and self.regularisation > 0

    @property
    def notes(self) -> list[str]:
        """Sentences on the rules that were asked for and cannot act."""
        experiment, instead = self.experiment, []
        if experiment.stop != "tolerance" and not self.noise:
            instead.append(f"each solver runs to the tolerance of {experiment.tol:g}")
        if experiment.regularisation == "auto" and not self.noise:
            instead.append("λ is 0")
        return [NO_NOISE.format(" and ".join(instead))] if instead else []

    @cached_property
    def blurred_scores(self) -> Scores:
        return score(self.original, self.observation.without_mixing())

    @cached_property
    def picard(self) -> Picard:
        return Picard.of(self.observation)

    def projected(self) -> ProjectedProblem:
        return ProjectedProblem(self.operator, self.observation.matrix)

    @property
    def noise_level(self) -> float:
        """The noise's norm over ‖B‖, which is the relative residual that the original has."""
        observed = self.observation.matrix
        return self.noise * math.sqrt(observed.parts[self.observation.noisy_parts].size) / (observed.norm() or 1.0)

    @property
    def threshold(self) -> float:
        """The relative residual that the discrepancy principle aims at: τ times the noise's level."""
        return self.experiment.tau * self.noise_level

    def rule(self) -> Rule | None:
        """A new stopping rule for one solver, or None if only the tolerance stops it."""
        if self._guide:
            guide, cost = self._guide
            return TikhonovRule(self.threshold, cost, guide.x)
        if self.experiment.stop == "discrepancy" and self.noise:
            return DiscrepancyRule(self.threshold, Cost())
        return None

    def _discrepancy_lambda(self, cancel: Cancel) -> tuple[float, int]:
        """The λ whose solution has the `threshold` as its residual, and the products that it took to find."""
        with serial_blas:
            problem = self.projected()
            return problem.by_discrepancy(self.threshold, cancel), problem.products

    def _tikhonov(self, damp: float, cancel: Cancel) -> Result:
        with serial_blas:
            B = self.observation.matrix
            result = gl_qlsqr(self.operator, B, damp=damp, tol=LOOSE_TOLERANCE, callback=lambda _: cancel())
        if result.status is Status.CANCELLED:
            raise Cancelled
        return result

    def _tikhonov_guide(self, cancel: Cancel) -> tuple[Result, Cost]:
        import_module("scipy.optimize")  # which is no part of the rule's time
        began = perf_counter()
        damp, products = self._discrepancy_lambda(cancel)
        seconds, guide = perf_counter() - began, self._tikhonov(GUIDE_SHARE * damp, cancel)
        return guide, Cost(products + guide.products, seconds + guide.seconds)

    def best_lambda(self, cancel: Cancel = never) -> BestLambda:
        """Search for the λ that suits the original best. There must be noise."""
        chosen = self.regularisation if self.has_chosen_lambda else self._discrepancy_lambda(cancel)[0]

        def loss(power: float) -> float:
            return -psnr(self.original, self._tikhonov(chosen * 10**power, cancel).x)

        found: Any = scipy.optimize.minimize_scalar(loss, bounds=BEST_LAMBDA_POWERS, options={"xatol": 0.03})
        return BestLambda(chosen * 10 ** float(found.x), -float(found.fun))

    def anatomy(self) -> tuple[Anatomy, Array, Array]:
        """The blur's anatomy, its singular values, and the eigenvalues of the system that is iterated on.

        Values come largest first, and eigenvalues lie on or above the real axis.
        """
        anatomy, experiment = self.observation.model.anatomy(self.original.shape), self.experiment
        values = anatomy.eigenvalues
        values = values.ravel()[np.argsort(-abs(values.ravel()))]
        singular = abs(values)
        if self.regularisation:
            values = singular**2 + self.regularisation**2
        if experiment.precondition:
            values = np.where(abs(values) > CUTOFF * abs(values[0]), 1.0, 0.0)
        return anatomy, singular, np.real(values) + 1j * abs(np.imag(values))
