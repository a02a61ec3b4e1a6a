"""Fields of motion and layers, as operators and as stored estimates."""

import itertools

import numpy as np
import pytest
from scenes import moved, picture, shake
from scipy import ndimage

from quatdeblur.imaging import Estimate, read_estimate, write_estimate
from quatdeblur.imaging.blurs.grid.layered import LayeredOperator, Motions
from quatdeblur.imaging.blurs.grid.taps import CellConvolution
from quatdeblur.imaging.blurs.kernels import motion
from quatdeblur.imaging.blurs.models.field import Cells, Field, bend_of, nearest_line, path_kernel
from quatdeblur.imaging.blurs.models.layers import DefocusedLayer, Layers
from quatdeblur.imaging.blurs.models.turning import Turning
from quatdeblur.imaging.blurs.models.uniform import Uniform
from quatdeblur.imaging.picture.geometry import in_symmetry

FRAME, CELLS = (64, 80), (8, 10)
RNG = np.random.default_rng(0)
FRONT, BACK = 6 * (RNG.normal(size=(2, *CELLS)) + 1j * RNG.normal(size=(2, *CELLS)))
DISC = 1.0 * (np.hypot(*(np.indices(FRAME) - 32)) < 20)
FIELD = Field(FRONT, Cells(FRAME), 1 + 2j)
SHARES = RNG.random(CELLS).astype(np.float32)


def test_each_cell_is_blurred_by_its_own_kernel():
    plane = RNG.random(FRAME)
    blurred = CellConvolution(FRONT, 1 + 2j, np.float64).forward(plane)
    for row, column in ((0, 0), (3, 4), (7, 9)):
        whole = ndimage.convolve(plane, path_kernel(FRONT[row, column], 1 + 2j), mode="nearest")
        cell = np.s_[8 * row : 8 * row + 8, 8 * column : 8 * column + 8]
        assert np.allclose(blurred[cell], whole[cell])


@pytest.mark.parametrize("back", [0 * BACK, BACK], ids=["still", "moved"])
def test_the_layers_pass_the_dot_test(back):
    operator, (x, y) = LayeredOperator(Motions(FRONT, back, 2j), RNG.random(FRAME)), RNG.normal(size=(2, *FRAME))
    assert np.vdot(operator.forward(x), y) == pytest.approx(np.vdot(x, operator.adjoint(y)))


def test_the_subject_hides_its_background():
    scene = picture("astronaut", *FRAME)
    seen, truth, _ = moved(scene, scene, DISC, path_kernel(9 + 4j, 0))
    operator = LayeredOperator(Motions(np.full(CELLS, 9 + 4j), 0 * BACK, 0), DISC)
    assert np.allclose(operator.forward(truth[..., 0]), seen[..., 0], atol=1e-5)


def test_a_line_is_read_from_its_kernel():
    line = nearest_line(motion(14, 30))
    assert line * np.sign(line.real) == pytest.approx(14 * np.exp(-1j * np.radians(30)), abs=0.5)


def test_a_bend_is_read_from_its_kernel():
    assert bend_of(path_kernel(16, 3j)) == pytest.approx(3j, abs=0.3)


def test_opposite_motions_are_one_blur_between_their_cells():
    field = Field(np.array([[7 + 4j, -7 - 4j]]), Cells((8, 16)))
    assert np.allclose(field.kernel_at(4, 7.5), path_kernel(7 + 4j, 0))


@pytest.mark.parametrize("view", list(itertools.product([False, True], [1, -1], [1, -1])))
def test_a_mirrored_field_has_the_mirrored_kernels(view):
    marked = np.zeros(FRAME)
    marked[21, 50] = 1
    (place,) = np.argwhere(in_symmetry(marked, view))
    assert np.allclose(FIELD.mirrored(view).kernel_at(*place), in_symmetry(FIELD.kernel_at(21, 50), view), atol=1e-5)


def test_a_cropped_field_keeps_each_places_kernel():
    assert np.allclose(FIELD.cropped(np.s_[13:50, 7:61]).kernel_at(8, 43), FIELD.kernel_at(21, 50))


TURNING = Turning.of(np.outer(np.linspace(-1, 1, 9), [1, 3]), np.linspace(-0.02, 0.02, 9), FRAME, 150)
BLURS = {
    "field": FIELD,
    "defocus": DefocusedLayer(3.5, SHARES, Cells(FRAME)),
    **{
        f"layers before {name}": Layers(FIELD, SHARES, 1 - SHARES, background)
        for name, background in {"shake": Uniform(shake(9, 1)), "a turn": TURNING, "a field": FIELD}.items()
    },
}


@pytest.mark.parametrize("blur", BLURS.values(), ids=BLURS)
def test_a_stored_blur_comes_back_whole(blur, tmp_path):
    write_estimate(tmp_path / "a.npz", Estimate.of(blur, spec=None, verdict="blurred", message="", cause="subject"))
    read = read_estimate(tmp_path / "a.npz")
    assert (type(read.blur), read.cause) == (type(blur), "subject")
    assert np.allclose(read.blur.picture, blur.picture)
    assert np.array_equal(read.blur.subject_mask(), blur.subject_mask())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"matte_0": SHARES[:3]}, "matte"),
        ({"sureness_0": np.full(CELLS, np.nan)}, "sureness"),
        ({"motions_0": FRONT.real}, "motions"),
        ({"motions_0": 1e4 * FRONT}, "over the limit"),
        ({"background_0": np.zeros((3, 3))}, "sums to zero"),
    ],
)
def test_damaged_layers_are_named(change, words, tmp_path):
    path = tmp_path / "a.npz"
    write_estimate(path, Estimate.of(BLURS["layers before shake"], spec=None, verdict="blurred", message=""))
    np.savez(path, **(dict(np.load(path)) | change))
    with pytest.raises(ValueError, match=f"a.npz.*{words}"):
        read_estimate(path)
