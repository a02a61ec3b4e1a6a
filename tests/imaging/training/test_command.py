"""The recipe and its command, with a few real steps."""

import errno
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from oracles import needs_process_snapshots
from PIL import Image

from quatdeblur.imaging.training import preparation
from quatdeblur.imaging.training.__main__ import ASSETS, main
from quatdeblur.imaging.training.recipe import RECIPE, Schedule, Stage, read_recipe
from quatdeblur.imaging.training.record import read_table, steps_taken
from quatdeblur.imaging.training.simulator.pictures import load_pictures

torch = pytest.importorskip("torch")

from quatdeblur.imaging.training import loop  # noqa: E402
from quatdeblur.imaging.training.networks.exchange import load_exported  # noqa: E402
from quatdeblur.imaging.training.pool import Pool  # noqa: E402
from quatdeblur.imaging.training.tasks.task import Task, channels_last  # noqa: E402


class Denoiser(torch.nn.Sequential):
    outputs = ("clean",)

    def __init__(self):
        super().__init__(torch.nn.Conv2d(1, 24, 3, padding=1), torch.nn.Conv2d(24, 24, 3, padding=1))

    def examples(self):
        return {"noisy": torch.zeros(1, 1, 8, 8)}


class SmallTask(Task):
    """For the tests of the command itself, which need none of the real cases."""

    def __init__(self):
        self.network = Denoiser()

    @staticmethod
    def draw(rng, pictures):
        return rng.standard_normal((1, 8, 8), np.float32)

    def forward(self, noise):
        return [self.network(channels_last(noise)).square().mean(dim=(1, 2, 3))]

    def steps(self, rng, choose, batch, step):
        while True:
            yield step(torch.stack(choose(rng, batch)))[0]

    def score(self, cases):
        return f"{self.forward(torch.stack(cases))[0].mean():.3f}"


@pytest.fixture(autouse=True)
def small_task(monkeypatch):
    monkeypatch.setitem(loop.TASKS, "small", SmallTask)


def recipe(network, *steps, more=""):
    stages = ", ".join(f"{{ steps = {each}, batch = 2, uses = 4, rates = [0.1, 0] }}" for each in steps)
    return f"[{network}]\npool = 2\ninterval = 1\nheld_out = 1\nstages = [{stages}]\n{more}\n"


@pytest.fixture
def train(tmp_path, prepared_folder):
    """Runs the command into a folder, and returns the weights there."""

    def run(text, *options, out="out", pictures=prepared_folder):
        (tmp_path / "recipe.toml").write_text(text, "utf-8")
        places = {"--recipe": "recipe.toml", "--out": out, "--work": f"{out}.work"}
        main([str(pictures), "--workers=0", *(f"{name}={tmp_path / each}" for name, each in places.items()), *options])
        return weights_in(tmp_path / out)

    return run


def weights_in(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*.onnx")}


def test_every_line_of_the_table_is_one_of_the_recipes_stages():
    taken = sum(steps_taken(ASSETS, each) for each in read_recipe(RECIPE).values())
    assert taken == sum(line.steps for line in read_table(ASSETS)) > 0


def test_the_recipe_names_every_network():
    assert {*read_recipe(RECIPE), "tracer_kernel"} == {path.stem for path in ASSETS.glob("*.onnx")}


def test_the_rate_warms_up_and_then_goes_evenly_to_its_end():
    stage = Stage(1000, 1, 1, (1, 0))
    assert [stage.rate_at(step) for step in (49, 100, 600)] == pytest.approx([0.5 * 0.951, 0.9, 0.4])


def test_cases_are_drawn_at_each_stages_own_pace():
    schedule = Schedule("map", (Stage(10, 8, 4, (1, 1)), Stage(10, 8, 16, (1, 1))), pool=80)
    assert [schedule.cases_at(step) for step in (0, 5, 10, 20)] == [10, 20, 30, 35]


@pytest.mark.parametrize("network", read_recipe(RECIPE))
def test_each_network_goes_on_from_its_shipped_weights(train, tmp_path, network):
    trained = train(recipe(network, 2, more=f"start = '''{ASSETS / network}.onnx'''"))
    (line,) = read_table(tmp_path / "out")
    assert (line.network, line.steps, line.samples, "nan" in line.score) == (network, 2, 4, False)
    assert all(data != (ASSETS / name).read_bytes() for name, data in trained.items())


def test_a_run_that_is_stopped_and_resumed_gives_the_same_weights(train):
    text = recipe("small", 2, 1)
    whole, first = train(text, out="whole"), train(text, "--minutes=0")
    assert train(text) == whole != first


def test_a_stage_ends_on_the_mean_of_its_last_weights_and_those_that_it_names(train, tmp_path):
    def trained(steps, more=""):
        text = recipe("small", steps).replace("[0.1, 0]", f"[9, 9]{more}")
        train(text, out=(out := f"{steps}-{len(more)}"))
        load_exported(network := Denoiser(), tmp_path / out / "small.onnx")
        return network[1].weight.detach()

    assert torch.allclose(trained(3, ", averaged_with = 1"), (trained(1) + trained(3)) / 2, atol=1e-6)


def test_a_later_stage_can_keep_fewer_cases():
    schedule = Schedule("map", (Stage(10, 8, 4, (1, 1)), Stage(10, 8, 4, (1, 1), pool=3)), pool=80)
    pool = Pool(iter(range(99)), 0)
    pool.fill(schedule.cases_at(10), schedule.pool_at(10))
    assert set(pool.choose(np.random.default_rng(0), 50)) == {27, 28, 29}


def test_a_stage_that_is_cut_short_is_exported_and_has_its_line(train, tmp_path):
    train(recipe("small", 3), "--minutes=0")
    shutil.rmtree(tmp_path / "out.work")  # as on another machine
    train(recipe("small", 3))
    assert [(line.stage, line.steps) for line in read_table(tmp_path / "out")] == [(1, 1), (1, 2)]


def test_a_checkpoint_from_before_the_tables_last_line_is_passed_over(train, tmp_path):
    text = recipe("small", 2, 1)
    train(text, "--minutes=0")
    stale = (path := tmp_path / "out.work" / "small-1.npz").read_bytes()
    train(text, "--minutes=0")
    path.write_bytes(stale)
    assert train(text) == train(text, out="whole")


def test_only_the_last_stages_weights_are_given_to_users(train, tmp_path):
    places = []
    for _ in range(2):
        train(recipe("small", 1, 1), "--minutes=0")
        places += [path.parent.name for path in (tmp_path / "out").rglob("*.onnx")]
    assert places == ["training", "out"]


def test_another_seed_gives_other_weights(train):
    assert train(recipe("small", 1), out="first") != train(recipe("small", 1, more="seed = 1"))


UNNEEDED = "imagecodecs matplotlib onnxruntime pillow_heif psutil rawpy rich threadpoolctl tifffile transformers"


@needs_process_snapshots
def test_with_workers_and_without_the_products_other_libraries_the_weights_are_the_same(
    train, tmp_path, prepared_folder
):
    inline = train(recipe("map", 1) + recipe("tracer", 2))
    code = f"import sys; sys.modules.update(dict.fromkeys({UNNEEDED.split()}));"
    code += "from quatdeblur.imaging.training.__main__ import main; main()"
    options = "--recipe=recipe.toml", "--out=apart", "--work=work", "--workers=2"
    subprocess.run([sys.executable, "-c", code, prepared_folder, *options], cwd=tmp_path, check=True)
    assert weights_in(tmp_path / "apart") == inline


def test_progress_tells_the_time_left(train, capsys):
    train(recipe("small", 2))
    assert "1 of 2 steps" in (line := capsys.readouterr().out.splitlines()[0]) and "left of the stage" in line


def test_a_network_waits_for_those_that_it_needs(train):
    with pytest.raises(SystemExit, match="small needs map"):
        train(recipe("small", 1, more="needs = ['map']") + recipe("map", 1), "--network=small")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[small", "recipe.toml is wrong"),
        (recipe("small", 0), "steps, batch and pool must be"),
        (recipe("small", 1, more="sead = 1"), "sead"),
        (recipe("small", 1, more="needs = ['mop']"), "lacks 'mop'"),
        (recipe("mop", 1), "names mop"),
        (recipe("small", 1, more="start = 'none.onnx'"), "are missing"),
        (recipe("small", 1, more=f"start = '''{ASSETS}/scorer.onnx'''"), "another network"),
    ],
    ids=range(7),
)
def test_a_wrong_recipe_is_refused(train, text, cause):
    with pytest.raises(SystemExit, match=cause):
        train(text)


def test_a_stage_that_was_run_cannot_be_changed(train):
    train(recipe("small", 2))
    with pytest.raises(SystemExit, match=r"Stage 1 of small .* is not the recipe's"):
        train(recipe("small", 1, 1))


def test_a_checkpoint_is_not_resumed_under_other_settings(train):
    train(recipe("small", 2), "--minutes=0")
    with pytest.raises(SystemExit, match="is of another recipe"):
        train(recipe("small", 2, more="seed = 1"))


@pytest.mark.parametrize("damage", [lambda data: data[:-99], lambda data: data[:9999] + b"#" * 9 + data[10008:]])
def test_a_damaged_checkpoint_is_named_and_the_weights_stay(train, tmp_path, damage):
    good, path = train(recipe("small", 2), "--minutes=0"), tmp_path / "out.work" / "small-1.npz"
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(SystemExit, match=r"small-1\.npz is damaged"):
        train(recipe("small", 2))
    assert weights_in(tmp_path / "out") == good


@pytest.mark.parametrize("files", range(4))
def test_a_full_disk_is_named_and_the_weights_stay_with_their_table(train, tmp_path, monkeypatch, files):
    """It fills up after so many files: the checkpoint, and then those of the stage's end."""
    train(recipe("small", 1))
    before, room = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}, iter(range(files))

    def sync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(SystemExit, match="the disk is full"):
        train(recipe("small", 1, 1))
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_missing_folder_is_named(train, tmp_path):
    with pytest.raises(SystemExit, match=r"There is no folder .*nowhere"):
        train(recipe("small", 1), pictures=tmp_path / "nowhere")


def test_small_pictures_and_copies_do_not_count(train, tmp_path, sharp_folder):
    (folder := tmp_path / "few").mkdir()
    Image.new("RGB", (399, 800)).save(folder / "small.png")
    for name in ("a.jpg", "b.jpg"):
        shutil.copy(sharp_folder / "0.jpg", folder / name)
    with pytest.raises(SystemExit, match="at least 2 pictures"):
        train(recipe("small", 1), pictures=folder)


@pytest.mark.parametrize("length", [0, 3, 5000])
def test_an_unreadable_picture_is_named(train, tmp_path, sharp_folder, length):
    (tmp_path / "cut.jpg").write_bytes((sharp_folder / "0.jpg").read_bytes()[:length])
    with pytest.raises(SystemExit, match=r"cut\.jpg"):
        train(recipe("small", 1), pictures=tmp_path)


def test_a_picture_is_labelled_once(tmp_path, sharp_folder):
    told = []
    for _ in range(2):
        preparation.prepared(sharp_folder, tmp_path, told.append)
    assert len(told) == 3


def test_held_out_pictures_and_their_figures_are_not_trained_on(prepared_folder):
    trained, held_out = load_pictures(prepared_folder)
    assert (len(trained.photos), len(held_out.photos), len(held_out.cutouts)) == (2, 1, 1)
    assert all(each.picture != held_out.photos[0] for each in trained.cutouts)
