"""That what PyTorch trains on is what the product computes."""

import numpy as np
import pytest
from PIL import Image
from scenes import picture, shake
from scipy import signal

torch = pytest.importorskip("torch")

from quatdeblur.imaging.blurs.grid.completion import Effort  # noqa: E402
from quatdeblur.imaging.blurs.kernels import lens  # noqa: E402
from quatdeblur.imaging.blurs.models.field import Cells, Field  # noqa: E402
from quatdeblur.imaging.blurs.models.layers import Layers  # noqa: E402
from quatdeblur.imaging.blurs.models.uniform import Uniform  # noqa: E402
from quatdeblur.imaging.blurs.power import NO_BLUR  # noqa: E402
from quatdeblur.imaging.blurs.support import recentred, zoomed  # noqa: E402
from quatdeblur.imaging.estimation.mapping.map_features import COST_PLANES, map_features, picture_features  # noqa: E402
from quatdeblur.imaging.estimation.proposers.tracing import Observed, Tracing  # noqa: E402
from quatdeblur.imaging.estimation.views import Scene  # noqa: E402
from quatdeblur.imaging.picture.geometry import SYMMETRIES, in_symmetry  # noqa: E402
from quatdeblur.imaging.restoration import local_change  # noqa: E402
from quatdeblur.imaging.restoration.priors.alternatives import cell_signs  # noqa: E402
from quatdeblur.imaging.restoration.priors.degradation import Degradation, conditioning_order  # noqa: E402
from quatdeblur.imaging.restoration.priors.levels import CONDITIONING, Level, Problem  # noqa: E402
from quatdeblur.imaging.runtime.weights import FOLDER, load_network, runtime  # noqa: E402
from quatdeblur.imaging.training.cases.kernels import kernel_case  # noqa: E402
from quatdeblur.imaging.training.cases.map import CELL_PLANES, MapCase  # noqa: E402
from quatdeblur.imaging.training.networks.exchange import exported, load_exported  # noqa: E402
from quatdeblur.imaging.training.networks.local import LocalNetwork  # noqa: E402
from quatdeblur.imaging.training.networks.prior import Prior  # noqa: E402
from quatdeblur.imaging.training.optimiser import Optimiser  # noqa: E402
from quatdeblur.imaging.training.tasks import map as mapping  # noqa: E402
from quatdeblur.imaging.training.tasks import tracer  # noqa: E402
from quatdeblur.imaging.training.tasks.kernel_match import Match  # noqa: E402
from quatdeblur.imaging.training.tasks.task import mirrored  # noqa: E402

pytestmark = pytest.mark.skipif(torch.cuda.is_available(), reason="these make their tensors on the processor")
BLURRED = np.float32(signal.fftconvolve(picture("camera", 212, 212), shake(21, 6), "valid"))


def batch(*arrays):
    return torch.from_numpy(np.array(arrays, np.float32))


def kept(values):
    truth = torch.zeros(sum(CELL_PLANES[1:]), 24, 24)
    return mapping.MapTask.kept(MapCase(*map(torch.from_numpy, picture_features(values)), truth))


@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_a_mirrored_case_has_the_products_costs_of_the_mirrored_photo(symmetry):
    values = np.array([BLURRED] * 3)
    cells = mirrored(kept(values).answers, symmetry)[mapping._order(symmetry)]
    expected = map_features(in_symmetry(values, symmetry)).costs
    assert np.abs(cells[:COST_PLANES].numpy() - expected).mean() < 0.1 * np.abs(expected).mean()


def test_the_shipped_map_answers_as_its_network_does(monkeypatch):
    features, network = map_features(np.array([BLURRED] * 3)), mapping.MapTask().network
    load_exported(network, FOLDER / "map.onnx")
    shipped = load_network("map", 1).run(None, {name: each[None] for name, each in features._asdict().items()})[0]
    assert np.allclose(network(*map(batch, features)).detach().numpy(), shipped, atol=0.02)


def test_the_exported_prior_answers_as_its_network_does(pictures):
    network, problem = Prior(), kernel_case(np.random.default_rng(0), pictures).problem.cropped(np.s_[0:90, 0:140])
    load_exported(network, FOLDER / "prior.onnx")
    inputs = Level(problem).network_inputs(Effort(0.02, 0, print), 0, True)
    session = runtime().InferenceSession(exported(network, "prior")["prior.onnx"])
    step = session.run(None, {name: each[None] for name, each in inputs._asdict().items()})[0]
    expected = network(*map(batch, inputs))[0].detach().numpy()
    assert np.std(step - expected) < 0.15 * np.std(expected)


def test_the_shipped_local_network_answers_as_its_network_does():
    network, values = LocalNetwork(), np.array([BLURRED[:96, :112]] * 3, np.float32)
    load_exported(network, FOLDER / "local.onnx")
    told = torch.zeros(1, 5, 48, 56).index_fill(1, torch.tensor(3), 1)
    expected = network(batch(values), told)[0].detach().numpy()
    assert np.std(local_change(values, None, has_moved=True) - expected) < 0.25 * np.std(expected)


@pytest.mark.parametrize("symmetry", [*SYMMETRIES, (True, 1, -1)])
def test_a_mirrored_sample_has_the_products_cells_and_conditioning_of_the_mirrored_problem(symmetry):
    field = Field(np.full((12, 12), 11 + 4j), Cells((96, 96)))
    blur = Layers(field, np.ones((12, 12), np.float32), np.ones((12, 12)), Uniform(NO_BLUR))
    problem = Problem(np.array([BLURRED[:96, :96]] * 3), blur, None, Degradation(0.01, 1, False, 0, 1))
    own, other = (
        Level(each).network_inputs(Effort(0.02, 0, print), 0, False) for each in (problem, problem.mirrored(symmetry))
    )
    assert own.cells[:, 5, 5] * cell_signs(symmetry) == pytest.approx(other.cells[:, 5, 5], abs=1e-4)
    assert own.conditioning[conditioning_order(symmetry, CONDITIONING)] == pytest.approx(other.conditioning, abs=0.2)


def test_a_round_on_a_shared_canvas_gives_the_products_kernel():
    task, kernel = tracer.TracerTask(), np.float32(recentred(zoomed(shake(21, 6), 0.9), 4, 33))
    load_exported(task.network, FOLDER / "tracer.onnx")
    view = Scene(Image.fromarray(BLURRED), Image.new("L", BLURRED.shape)).view(1, 200)
    seen, padding = Observed.of(view), [((49 - size) // 2,) * 2 for size in kernel.shape]
    start, reaches = batch(np.pad(kernel, padding)), batch(np.array(kernel.shape) // 2)
    shown, numbers = batch([seen.luma, seen.spoilt, seen.luma]), batch([seen.gain, seen.grain])
    better = task.forward(shown, numbers, start, reaches, start, torch.tensor([True]))[1][0].detach().numpy()
    expected = np.pad(Tracing.of(view, kernel.shape).improve(kernel), padding)
    assert np.linalg.norm(better - expected) < 0.2 * np.linalg.norm(start[0].numpy() - expected)


def test_a_kernel_is_carried_to_the_next_level_as_the_product_carries_it():
    kernel = signal.convolve(shake(21, 6), lens(0.7))
    expected = recentred(zoomed(kernel, 2**0.5), 4, 77)
    carried, reaches = tracer._carried(batch(kernel), 2**0.5, torch.tensor([[4]]), 77, 400)
    assert reaches[0].tolist() == pytest.approx(np.array(expected.shape) // 2, abs=1)
    assert Match(carried, batch(np.pad(expected, [((77 - n) // 2,) * 2 for n in expected.shape]))).error(0.7) < 0.002


def test_a_traced_kernel_is_matched_whatever_its_shift():
    true = shake(21, 6)
    match = Match(batch(np.pad(true, ((5, 1), (0, 6)))), batch(true))
    assert match.shifts[0].tolist() == pytest.approx([2, -3], abs=0.01)
    assert (match.error(1).item(), match.harm().item()) == pytest.approx((0, 0), abs=1e-3)


@pytest.fixture
def fitting():
    """A small network with its optimiser, and a call that gives its loss."""
    torch.manual_seed(0)
    layers = torch.nn.Conv2d(3, 8, 3), torch.nn.ReLU(), torch.nn.Conv2d(8, 8, 1), torch.nn.Conv2d(8, 8, 1)
    network, planes = torch.nn.Sequential(*layers).to(memory_format=torch.channels_last), torch.randn(4, 3, 8, 8)
    optimiser = Optimiser(list(network.parameters()), 0.08)
    optimiser.rate.fill_(0.02)
    return optimiser, lambda: (network(planes) - planes[:, :1, 1:-1, 1:-1]).square().mean()


def test_the_optimiser_moves_every_weight_and_lowers_the_loss(fitting):
    optimiser, loss = fitting
    before, first = [each.clone() for each in optimiser.parameters], loss().item()
    for _ in range(100):
        optimiser.step(torch.autograd.grad(loss(), optimiser.parameters))
    assert not any(map(torch.equal, before, optimiser.parameters))
    assert loss().item() < 0.2 * first


def test_a_gradient_that_is_not_finite_spoils_no_weight(fitting):
    optimiser, loss = fitting
    optimiser.step(torch.autograd.grad(loss() * torch.nan, optimiser.parameters))
    assert all(each.isfinite().all() for each in (*optimiser.parameters, *optimiser.state()))
