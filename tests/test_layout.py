import ast
import collections
import doctest
import functools
import graphlib
import importlib
import re
import subprocess
import sys
import tomllib

import pytest
from oracles import ROOT

ALLOWED = {
    "solvers": {"solvers"},
    "imaging": {"imaging", "solvers", "assets"},
    "app": {"app", "imaging", "solvers", "assets"},
}


ORDERS = {
    "solvers": "krylov operators compiled algebra",
    "imaging": "training merged_photo gain_maps photo burst estimation restoration experiments blurs files picture "
    "runtime",
    "imaging/training": "tasks cases networks simulator",
    "app/gui": "photo shoot compare widgets",
    "app/models": "shoot photo compare",
}
"""In each folder, a part may import only those after it."""
MOST_FILES = 15


@functools.cache
def tree(path):
    return ast.parse(path.read_text("utf-8"))


def modules(path):
    """What it imports, wherever it does so. A name that is taken from a package may be a module too."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(tree(path)):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            for alias in node.names:
                is_module = alias.name in {each.stem for each in ROOT.joinpath(*base).glob("*")}
                yield (*base, alias.name) if is_module else base


def sources():
    return [path for layer in ALLOWED for path in (ROOT / layer).rglob("*.py")]


def imports(path):
    return (module[0] for module in modules(path))


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_run_one_way_and_qt_and_pytorch_stay_in_their_folders(layer):
    for path in (ROOT / layer).rglob("*.py"):
        used = set(imports(path))
        assert used & {"quatdeblur", *ALLOWED["app"]} <= ALLOWED[layer], path
        assert ROOT / "app" / "gui" in path.parents or not used & {"PySide6", "pyqtgraph"}, path
        assert ROOT / "imaging" / "training" in path.parents or not used & {"torch", "onnx"}, path


def test_onnx_runtime_is_imported_only_where_its_telemetry_is_turned_off():
    paths = (path for folder in (*ALLOWED, "tests") for path in (ROOT / folder).rglob("*.py"))
    assert [path for path in paths if "onnxruntime" in imports(path)] == [ROOT / "imaging/runtime/weights.py"]


@pytest.mark.parametrize("folder", ORDERS)
def test_imports_run_down_the_list_within_a_folder(folder):
    order, prefix = ORDERS[folder].split(), tuple(folder.split("/"))
    for rank, part in enumerate(order):
        paths = [*(ROOT / folder).glob(f"{part}.py"), *(ROOT / folder / part).rglob("*.py")]
        earlier = {(*prefix, each) for each in order[:rank]}
        assert paths, part
        assert [path for path in paths if earlier & {module[: len(prefix) + 1] for module in modules(path)}] == []


def test_the_rest_of_imaging_uses_only_what_restoration_exports():
    inside = [ROOT / "imaging" / name for name in ("restoration", "training")]
    for path in (each for each in (ROOT / "imaging").rglob("*.py") if not {*inside} & {*each.parents}):
        assert all(len(module) == 2 for module in modules(path) if module[:2] == ("imaging", "restoration")), path


def test_no_folder_is_crowded():
    counts = collections.Counter(path.parent for path in sources() if path.stem != "__init__")
    assert [folder for folder, count in counts.items() if count > MOST_FILES] == []


def test_no_modules_import_each_other_in_a_circle():
    def name(path):
        return tuple(part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__")

    graphlib.TopologicalSorter({name(path): set(modules(path)) for path in sources()}).prepare()


def test_only_blurs_asks_which_kind_a_blur_is():
    asks = re.compile(r"estimate\.turning|\.is_paper|\.has_kernel|blur\.kind (==|!=|in|not in) \(?\"|isinstance\(blur")
    outside = (path for path in sources() if ROOT / "imaging" / "blurs" not in path.parents)
    assert [path for path in outside if asks.search(path.read_text("utf-8"))] == []


def test_every_package_and_asset_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = (
        path.parent.relative_to(ROOT).parts for layer in ALLOWED["app"] for path in (ROOT / layer).rglob("__init__.py")
    )
    names = {".".join(("quatdeblur", *parts)).removesuffix(".app.top") for parts in found}
    assert set(listed["packages"]) == names
    patterns = {f"*{path.suffix}" for path in (ROOT / "assets").glob("*.*") if path.suffix != ".py"}
    assert patterns == set(listed["package-data"]["quatdeblur.assets"])


def test_a_command_without_a_window_never_imports_qt(tmp_path):
    code = "import sys; from quatdeblur.app.cli import main; sys.exit(main(sys.argv[1:]) or 'PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, "compare", "--size", "24", "--out", tmp_path]).returncode == 0


def test_the_package_runs_as_a_module(tmp_path):
    done = subprocess.run([sys.executable, "-m", "quatdeblur", "--version"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout.split()[0]) == (0, b"quatdeblur")


@pytest.mark.parametrize(
    "path", [each for each in sources() if ">>> " in each.read_text("utf-8")], ids=lambda each: each.stem
)
def test_the_docstrings_examples_run(path):
    module = importlib.import_module(".".join(("quatdeblur", *path.relative_to(ROOT).with_suffix("").parts)))
    failed, attempted = doctest.testmod(module)
    assert (failed, attempted > 0) == (0, True)
