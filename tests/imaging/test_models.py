"""Every blur model, through the interface that the rest of the program uses."""

import json
from dataclasses import replace

import numpy as np
import pytest
from oracles import decibels
from scenes import photograph, picture, shake

from quatdeblur.imaging import Estimate, observe, read_estimate, restore, write_estimate, write_observation
from quatdeblur.imaging.blurs import specs
from quatdeblur.imaging.blurs.grid.completion import Effort, Unmeasured
from quatdeblur.imaging.blurs.models.turning import Turning
from quatdeblur.imaging.blurs.models.uniform import Uniform
from quatdeblur.imaging.blurs.specs import KINDS, Blur, parse_blur

FRAME = (61, 75)
MODELS = {
    name: Blur.example(name).model(FRAME) for name, kind in KINDS.items() if kind.model.can_be_applied and name != "psf"
}
MODELS["even kernel"] = Uniform(np.random.default_rng(0).random((4, 6)) / 12)
MODELS["two sides"] = parse_blur("gaussian:r=5,sigma=2,sides=2").model(FRAME)
MODELS["wide lens"] = Turning.of(np.outer(np.linspace(-1, 1, 33), [3, 5]), np.zeros(33), FRAME, 50)
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def penalty(laplacian):
    return 0.01 * (1 + laplacian[None])


@every_model
def test_the_grid_operator_passes_the_dot_test(model):
    operator = model.on(grid := model.grid_for(FRAME))
    x, y = np.random.default_rng(0).normal(size=(2, 3, *grid))
    assert np.vdot(operator.forward(x), y) == pytest.approx(np.vdot(x, operator.adjoint(y)), rel=1e-4)


@every_model
def test_a_solve_meets_the_normal_equations(model):
    operator = model.on(grid := model.grid_for(FRAME))
    y, z = np.random.default_rng(0).normal(size=(2, 1, *grid)).astype(np.float32)
    x = operator.solve(operator.data(y), penalty, 200, lambda _: None, operator.data(z))
    basis = operator.basis
    pull = basis.synthesise(basis.analyse(x - z) * penalty(basis.laplacian))
    assert np.linalg.norm(operator.adjoint(y - operator.forward(x)) - pull) < 1e-3 * np.linalg.norm(y)


def test_completed_data_has_no_residual_where_nothing_was_measured():
    operator = MODELS["defocus"].on(grid := MODELS["defocus"].grid_for(FRAME))
    data = operator.data(np.random.default_rng(0).random((1, *grid), np.float32))
    unmeasured = Unmeasured(None, (1, *FRAME), operator.basis)
    operator.complete(data, unmeasured, penalty, Effort(1e-6, 60, lambda _: None))
    residual = data.planes - operator.forward(operator.solve(data, penalty, 0, lambda _: None))
    assert np.abs(residual[0, unmeasured.mask]).max() < 1e-3 * np.abs(residual).max()


def test_a_new_kind_of_blur_needs_only_its_line(monkeypatch):
    kind = specs._convolution(
        "Square", "a square", lambda side: np.full([int(side)] * 2, side**-2), side=specs.Parameter(1, 9)
    )
    monkeypatch.setitem(KINDS, "square", kind)
    scene = picture(height=90, width=100)
    observation = observe(scene, "square:side=5", noise=0.003)
    assert decibels(restore(observation, quality="fast"), scene) > decibels(observation.to_rgb(), scene) + 3


PHOTO = photograph(picture(height=100, width=120), shake(11, 1))[0]
TURNING = Turning.of(np.outer(np.linspace(-1, 1, 9), [1, 3]), np.linspace(-0.02, 0.02, 9), PHOTO.shape[:2], 150)
FIRST = Estimate(TURNING.kernel, None, "blurred", "Found it.", 0.003, turning=TURNING)
SECOND = Estimate(shake(11, 1), "lens:sigma=1", "doubtful", "Perhaps: 5°.", 0.048, enlargement=2, sharp_in_part=True)
ESTIMATE = replace(FIRST, alternatives=(FIRST, SECOND))


@pytest.fixture
def saved(tmp_path):
    write_estimate(tmp_path / "estimate.npz", ESTIMATE)
    return tmp_path / "estimate.npz"


@pytest.mark.parametrize("candidate", [None, 2])
def test_a_saved_estimate_restores_as_it_did(saved, candidate):
    direct, loaded = (restore(PHOTO, blur, quality="fast", candidate=candidate) for blur in (ESTIMATE, f"psf:{saved}"))
    assert np.array_equal(direct, loaded)


def test_a_saved_estimate_keeps_its_words(saved):
    second = read_estimate(saved).alternatives[1]
    assert (second.spec, second.verdict, second.message) == (SECOND.spec, SECOND.verdict, SECOND.message)
    assert second.sharp_in_part


def test_an_estimate_of_the_first_format_opens(saved):
    arrays = dict(np.load(saved))
    records = [{k: v for k, v in each.items() if k != "cause"} for each in json.loads(str(arrays["estimates"]))]
    np.savez(saved, **arrays | {"format_version": 1, "estimates": json.dumps(records)})
    estimate = read_estimate(saved)
    assert (estimate.cause, estimate.turning.degrees) == (None, pytest.approx(TURNING.degrees))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format_version": 4}, "newer quatdeblur"),
        ({"estimates": "[{"}, "damaged"),
        ({"estimates": "[]"}, "damaged"),
        ({"estimates": "[7]"}, "damaged"),
        ({"estimates": '[{"spec": null}]'}, "has no 'verdict'"),
        ({"kernel_0": np.zeros((3, 3))}, "sums to zero"),
        ({"poses_0": np.full((9, 3), np.nan)}, "poses"),
        ({"poses_0": np.full((9, 3), 1e4)}, "over the limit"),
    ],
)
def test_a_bad_estimate_is_named(saved, change, words):
    np.savez(saved, **(dict(np.load(saved)) | change))
    with pytest.raises(ValueError, match=f"estimate.npz.*{words}"):
        read_estimate(saved)


def test_an_observation_is_not_taken_for_an_estimate(tmp_path):
    write_observation(tmp_path / "a.npz", observe(PHOTO, "lens:sigma=1"))
    with pytest.raises(ValueError, match="not an estimate"):
        restore(PHOTO, f"psf:{tmp_path / 'a.npz'}")
