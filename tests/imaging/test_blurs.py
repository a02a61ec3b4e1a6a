import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import DATA, needs_data, random_matrix
from PIL import Image
from scenes import picture
from scipy import ndimage

from quatdeblur.imaging import (
    observe,
    race,
    read_observation,
    read_picture,
    score,
    to_quaternion,
    to_rgb,
    write_observation,
)
from quatdeblur.imaging.blurs.kernels import defocus, motion, read_kernel, reduced, write_kernel
from quatdeblur.imaging.blurs.models.uniform import Uniform
from quatdeblur.imaging.blurs.specs import KINDS, Blur, parse_blur
from quatdeblur.imaging.experiments.comparison import Comparison, scaled_down
from quatdeblur.imaging.experiments.experiment import PAPER_BLURS, Experiment
from quatdeblur.imaging.experiments.running import run_solver
from quatdeblur.solvers import QuaternionMatrix


def uniform(n, s):
    return np.array([[1 / (2 * s - 1) * (abs(i - j) <= s) for j in range(n)] for i in range(n)])


def gaussian(n, r, sigma):
    entry = lambda d: np.exp(-(d**2) / (2 * sigma**2)) / (sigma * np.sqrt(2 * np.pi)) * (abs(d) <= r)  # noqa: E731
    return np.array([[entry(i - j) for j in range(n)] for i in range(n)])


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize(
    ("spec", "matrix", "factor"),
    [
        ("uniform:s=3", lambda n: uniform(n, 3), (1, 0, 0, 0)),
        ("atmospheric:r=5,sigma=2", lambda n: gaussian(n, 5, 2), (1, 0, 0, 0)),
        ("multichannel:s=5", lambda n: np.kron(gaussian(-(-n // 8), 3, 3), uniform(8, 5))[:n, :n], (0, 1, -0.5, -0.5)),
    ],
)
def test_the_papers_blurs_are_as_published(spec, matrix, factor, sides):
    image = picture(height=21, width=16)
    expected = QuaternionMatrix(matrix(21)) * factor @ to_quaternion(image)
    expected = expected @ matrix(16).T if sides == 2 else expected
    assert np.allclose(observe(image, f"{spec},sides={sides}").matrix.parts, expected.parts)


@pytest.mark.parametrize("shape", [(16, 16), (17, 22), (22, 17)])
def test_every_operator_passes_the_dot_test(shape):
    rng, X, Y = np.random.default_rng(0), random_matrix(*shape, 1), random_matrix(*shape, 2)
    kernels = [rng.random(size) for size in ((1, 1), (4, 4), (5, 2), (3, 7))] + [defocus(2.5), motion(6, 20)]
    operators = [Uniform(kernel).operator(shape) for kernel in kernels]
    operators += [
        Blur.of(blur.kind, sides=sides).model(shape).operator(shape) for blur in PAPER_BLURS for sides in (1, 2)
    ]
    for operator in operators:
        assert (operator @ X).inner(Y) == pytest.approx(X.inner(operator.H @ Y))


@pytest.mark.parametrize("size", [(1, 1), (4, 4), (5, 2), (3, 7)])
@pytest.mark.parametrize(("mirror", "mode"), [(True, "reflect"), (False, "constant")])
def test_a_kernel_acts_as_in_scipy_ndimage(tmp_path, size, mirror, mode):
    kernel, image = np.random.default_rng(0).random(size), picture(height=15, width=18)
    np.save(tmp_path / "k.npy", kernel)
    expected = ndimage.convolve(image, kernel[..., None] / kernel.sum(), mode=mode)
    assert np.allclose(observe(image, f"psf:{tmp_path / 'k.npy'}", mirror=mirror).to_rgb(), expected)


@pytest.mark.parametrize(
    "spec", ["lens:sigma={}", "defocus:radius={}", "motion:length={},angle=20", "motion:length=9,angle={}"]
)
def test_kernels_are_centred_and_smooth_in_their_parameters(spec):
    kernels = [parse_blur(spec.format(value)).model((99, 99)).kernel for value in np.arange(0, 4, 0.01)]
    kernels = np.array([np.pad(k, [((31 - size) // 2,) * 2 for size in k.shape]) for k in kernels])
    assert np.allclose(kernels.sum(axis=(1, 2)), 1)
    assert np.allclose(kernels, kernels[:, ::-1, ::-1])
    assert np.abs(np.diff(kernels, axis=0)).max() < 0.04


def test_sizes_and_angles_mean_what_they_say():
    assert np.allclose(motion(5, 0), np.full((1, 5), 0.2))
    rising = motion(9, 45)
    assert rising[1, -2] > 0 == rising[1, 1]
    assert defocus(6.3).max() == pytest.approx(1 / (np.pi * 6.3**2))
    assert reduced(motion(21, 0), 2).shape == (1, 11)


@st.composite
def blurs(draw):
    kind, parameters = draw(
        st.sampled_from([(name, kind.parameters) for name, kind in KINDS.items() if kind.parameters])
    )
    numbers = {name: (st.integers if p.whole else st.floats)(p.least, p.most) for name, p in parameters.items()}
    return Blur.of(kind, **draw(st.fixed_dictionaries(numbers)))


@given(blurs(), st.sampled_from([str, str.upper, str.title]), st.sampled_from(["", " ", " \t"]))
def test_a_spec_reads_back_in_any_case_and_spacing(blur, case, gap):
    typed = gap + case(str(blur)).translate({ord(mark): gap + mark + gap for mark in ":,="}) + gap
    assert parse_blur(typed) == blur


@given(st.sampled_from(["", "motion:", "lens:sigma=", "psf"]), st.text(max_size=12))
def test_any_text_is_a_blur_or_a_sentence(start, rest):
    try:
        assert parse_blur(str(blur := parse_blur(start + rest))) == blur
    except ValueError as error:
        assert str(error).endswith(".")


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("gausian", "did you mean gaussian"),
        ("lens:sigma=1,5", "write 1.5 with a decimal point"),
        ("defocus:r=3", "no parameter 'r'"),
        ("defocus", "needs its radius"),
        ("defocus:radius=251", "limited to 501"),
        ("motion:length=nan", "must be a number"),
        ("uniform:s=2.5", "whole number"),
        ("uniform:s=2,s=3", "twice"),
    ],
)
def test_a_wrong_spec_names_its_cause(spec, cause):
    with pytest.raises(ValueError, match=cause):
        parse_blur(spec)


def test_a_windows_path_survives():
    assert parse_blur(r'PSF: "C:\My Photos\K,1.png"').path == r"C:\My Photos\K,1.png"


@pytest.mark.parametrize("style", ["npy", "own picture", "colour", "dark on white", "black on clear"])
def test_kernel_files_read_back(tmp_path, style):
    kernel = np.pad(motion(7, 30), 1)
    path, ink = (
        tmp_path / ("k.npy" if style == "npy" else "k.png"),
        np.rint(255 * kernel / kernel.max()).astype(np.uint8),
    )
    drawn = {
        "colour": np.dstack([ink, ink // 2, 0 * ink]),
        "dark on white": 255 - ink,
        "black on clear": np.dstack([0 * ink, ink]),
    }
    Image.fromarray(drawn[style]).save(path) if style in drawn else write_kernel(path, kernel)
    assert np.allclose(read_kernel(path), kernel, atol=1e-3)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.zeros((3, 3)), "zero"),
        (np.full((3, 3), np.nan), "not finite"),
        (np.ones((502, 1)), "limit of 501"),
        (np.array([{}]), "Python objects"),
    ],
)
def test_a_bad_kernel_names_its_cause(tmp_path, values, cause):
    np.save(tmp_path / "k.npy", values)
    with pytest.raises(ValueError, match=cause):
        read_kernel(tmp_path / "k.npy")


@pytest.mark.parametrize("spec", ["multichannel:sides=2", "motion:length=5,angle=10"])
def test_an_observation_is_stored_exactly_and_its_noise_is_seeded(tmp_path, spec):
    image = picture(height=20, width=12)
    write_observation(tmp_path / "b.npz", observe(image, spec, noise=0.1, seed=4))
    loaded = read_observation(tmp_path / "b.npz")
    assert (loaded.matrix, loaded.blur) == (observe(image, spec, noise=0.1, seed=4).matrix, parse_blur(spec))
    assert np.std((loaded.matrix - observe(image, spec).matrix).parts[1:]) == pytest.approx(0.1, rel=0.1)


def test_a_newer_or_foreign_npz_is_refused(tmp_path):
    for fields, cause in (({"format_version": 2}, "newer quatdeblur"), ({"x": 1}, "not an observation")):
        np.savez(tmp_path / "b.npz", **fields)
        with pytest.raises(ValueError, match=cause):
            read_observation(tmp_path / "b.npz")


def test_the_scores_follow_their_formulas():
    image = picture(height=9, width=30) * 0.8
    assert np.array_equal(to_rgb(original := to_quaternion(image)), image)
    scores, mean = score(original, to_quaternion(image + 0.1)), image.mean()
    assert scores.psnr == pytest.approx(20)
    assert scores.relative_error == pytest.approx(0.1 / np.sqrt(np.mean(image**2)))
    assert scores.ssim_global == pytest.approx((2 * mean * (mean + 0.1) + 1e-4) / (mean**2 + (mean + 0.1) ** 2 + 1e-4))
    assert scores.ssim < score(original, original).ssim == pytest.approx(1)


@needs_data
@pytest.mark.parametrize(
    ("blur", "plain", "preconditioned"), list(zip(PAPER_BLURS, (37.0, 30.7, 26.5), (37.0, 42.0, 26.5), strict=True))
)
def test_peppers_reaches_the_reference_psnr(blur, plain, preconditioned):
    pixels = scaled_down(read_picture(DATA / "peppers.png"), 128)
    for precondition, expected in ((False, plain), (True, preconditioned)):
        for solver in ("gl-qgmres", "qgmres"):
            run = run_solver(Comparison(pixels, Experiment(blur, precondition=precondition)), solver)
            assert run.residual < 1e-6
            assert run.psnr == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("spec", ["gaussian:r=6,sigma=2", "multichannel:sides=2", "lens:sigma=1"])
def test_regularisation_rescues_a_noisy_comparison(spec):
    scene, options = picture(height=40, width=48), {"noise": 0.02, "maxiter": 200, "solvers": "gl-qgmres"}
    plain, regularised = (race(scene, spec, regularise=weight, **options).runs[0] for weight in (0, 0.1))
    assert regularised.result.converged
    assert regularised.psnr > plain.psnr + 5
