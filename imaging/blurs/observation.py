"""A blurred picture with its blur: B = A X + noise, in four parts, and its `.npz` file."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...solvers import Operator, QuaternionMatrix
from ...solvers.algebra.scalars import Array, inverse, left
from ...solvers.operators.operator import mix_parts
from ..files.arrays import read_npz
from ..files.storage import replacing
from ..picture.pixels import to_quaternion, to_rgb
from ..runtime.limits import require_memory
from .kernels import checked_kernel
from .models.model import LinearBlur, OpticalBlur
from .models.uniform import Uniform
from .specs import Blur, parse_blur

FORMAT_VERSION = 1
GIVEN_KERNEL = Blur("psf", path="array")  # an observation holds its kernel, so this names no file


@dataclass(frozen=True, eq=False)
class Observation:
    matrix: QuaternionMatrix
    blur: Blur
    kernel: Array | None
    """The kernel of a two-dimensional blur, so that the observation needs no other file. For a blur that
    varies, it is the middle's."""
    noise: float

    @cached_property
    def model(self) -> LinearBlur:
        if self.blur.has_kernel and self.kernel is not None:
            return Uniform(self.kernel).fitted(self.matrix.shape)
        return self.blur.operator_model(self.matrix.shape)

    def without_mixing(self) -> QuaternionMatrix:
        """B with the multichannel blur's quaternion factor undone, which makes it a picture again."""
        if (q := self.model.mixing) is None:
            return self.matrix
        return QuaternionMatrix.from_parts(mix_parts(left(inverse(q)), self.matrix.parts))

    def to_rgb(self) -> Array:
        return to_rgb(self.without_mixing())

    def operator(self) -> Operator:
        return self.model.operator(self.matrix.shape)

    @property
    def noisy_parts(self) -> slice:
        return slice(1 if self.model.mixing is None else 0, 4)

    def with_relative_noise(self, level: float, seed: int) -> Observation:
        """This observation with seeded Gaussian noise, whose norm is exactly `level` times the observation's."""
        matrix = self.matrix.copy()
        parts = matrix.parts[self.noisy_parts]
        noise, size = np.random.default_rng(seed).normal(0, 1, parts.shape), level * matrix.norm()
        parts += size / np.linalg.norm(noise) * noise
        return replace(self, matrix=matrix, noise=size / math.sqrt(noise.size))


def check_noise(noise: float, seed: int) -> None:
    if not (math.isfinite(noise) and 0 <= noise <= 1):
        raise ValueError(f"The noise is a fraction, from 0 to 1, not {noise:g}.")
    if seed < 0:
        raise ValueError(f"The seed must be at least 0, not {seed}.")


def observe(
    image: ArrayLike, blur: str | Blur | ArrayLike, *, noise: float = 0.0, seed: int = 0, mirror: bool = True
) -> Observation:
    """Blur a picture by a spec or a kernel, and add seeded Gaussian noise whose deviation is a share of full scale.

    The paper's blurs see black beyond the frame. A kernel sees the picture mirrored, unless `mirror` is off.

    It raises `ValueError` for a wrong blur, noise or seed.

    >>> observe(np.ones((16, 16, 3)), "defocus:radius=2", noise=0.01).to_rgb().shape
    (16, 16, 3)
    """
    check_noise(noise, seed)
    require_memory(170 * math.prod(np.shape(image)[:2]), "Blurring this picture")
    original = to_quaternion(image)
    if isinstance(blur, str | Blur):
        model = (blur := parse_blur(blur)).operator_model(original.shape)
    else:
        model, blur = Uniform(checked_kernel(blur)).fitted(original.shape), GIVEN_KERNEL
    blurred = model.blurred(original, mirror)
    observation = Observation(blurred, blur, model.kernel if isinstance(model, OpticalBlur) else None, noise)
    if noise:
        parts = blurred.parts[observation.noisy_parts]
        parts += np.random.default_rng(seed).normal(0, noise, parts.shape)
    return observation


def write_observation(path: str | os.PathLike[str], observation: Observation, *, force: bool = False) -> None:
    """Save a blurred picture with its blur and its noise level, as an `.npz` file.

    It raises `FileExistsError` unless `force` allows replacing the file, and `OSError` if that cannot be written.
    """
    with replacing(path, force) as file:
        np.savez(
            file,
            format_version=FORMAT_VERSION,
            parts=observation.matrix.parts,
            blur=str(observation.blur),
            kernel=np.empty((0, 0)) if observation.kernel is None else observation.kernel,
            noise=observation.noise,
        )


def read_observation(path: str | os.PathLike[str]) -> Observation:
    """Read what `write_observation` saved.

    It raises `OSError` if the file cannot be read, and `ValueError` if it is damaged or of a later release.
    """
    name, fields = os.fspath(path), read_npz(path, ("format_version", "parts", "blur", "kernel", "noise", "estimates"))
    if "estimates" in fields:
        raise ValueError(f"{name} is an estimate of a blur, not a picture; restore a photo with --blur psf:{name}.")
    try:
        version = int(fields["format_version"].item())
        if version <= FORMAT_VERSION:
            blur, matrix = parse_blur(str(fields["blur"])), QuaternionMatrix.from_parts(fields["parts"])
            kernel = None if blur.is_paper else checked_kernel(fields["kernel"])
            if not matrix.is_finite() or 0 in matrix.shape:
                raise ValueError("It is empty, or holds NaN or infinite values.")
            check_noise(noise := float(fields["noise"].item()), 0)
            return Observation(matrix, blur, kernel, noise)
    except KeyError as error:
        raise ValueError(f"{name} is not an observation of quatdeblur: it has no {error}.") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} is a damaged observation ({str(error).rstrip('.')}).") from error
    raise ValueError(f"{name} has format version {version}, from a newer quatdeblur; upgrade to open it.")
