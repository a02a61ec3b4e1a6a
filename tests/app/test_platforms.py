"""What Windows, macOS and containers do differently, simulated."""

import configparser
import contextlib
import importlib.util
import io
import os
import plistlib
import re
import shlex
import shutil
import signal
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from oracles import ROOT
from PIL import Image
from specimens import jpeg

from quatdeblur.app import shells, shortcuts
from quatdeblur.app.settings import Settings
from quatdeblur.imaging.runtime import limits

QUICK = ("--blur", "lens:sigma=1", "--quality", "fast", "--force")
posix = pytest.mark.skipif(os.name != "posix", reason="Windows and Wine lack POSIX's shell and signals")


@pytest.fixture
def hold(cli, monkeypatch):
    """Another program holds b.png for so many tries."""

    def start(tries):
        real, refusals = os.replace, iter(range(tries))

        def replace(source, target):
            if Path(target).name == "b.png" and next(refusals, None) is not None:
                raise PermissionError(13, "The process cannot access the file")
            real(source, target)

        Path("a.jpg").write_bytes(jpeg())
        Path("b.png").write_bytes(b"earlier")
        monkeypatch.setattr(os, "replace", replace)
        monkeypatch.setattr("quatdeblur.imaging.files.storage.PAUSES", (0.001,) * 4)

    return start


def test_a_file_that_is_held_briefly_is_replaced(cli, hold):
    hold(3)
    assert (cli("restore", "a.jpg", "-o", "b.png", *QUICK)[0], Image.open("b.png").size) == (0, (64, 48))


def test_a_file_that_stays_held_keeps_both_itself_and_the_result(cli, hold):
    hold(99)
    status, _, err = cli("restore", "a.jpg", "-o", "b.png", *QUICK)
    assert (status, "another program" in err, "b (2).png" in err) == (1, True, True)
    assert (Path("b.png").read_bytes(), Image.open("b (2).png").size) == (b"earlier", (64, 48))


@pytest.mark.parametrize("output", ["b.tif", "b.jpg", "folder/"])
def test_a_drive_that_cannot_follow_links_is_read_and_written(cli, monkeypatch, output):
    def realpath(path, real=os.path.realpath, **options):
        if os.path.abspath(path).startswith(os.getcwd()):
            raise OSError(22, "The volume does not contain a recognized file system")
        return real(path, **options)

    Image.open(io.BytesIO(jpeg())).save("a.tif")
    monkeypatch.setattr(os.path, "realpath", realpath)
    assert cli("restore", "a.tif", "-o", output, *QUICK)[0] == 0
    assert "never overwritten" in cli("restore", "a.tif", "-o", "./a.tif", *QUICK)[2]


def split_as_a_program_does(line):
    """Microsoft's rule, for lines without a literal quote."""
    words = re.findall(r'(?:"[^"]*"|[^\s"])+', line)
    return [re.sub(r'(\\*)\1"', r"\1", word) for word in words]


def with_variables(line):
    return re.sub("%PATH%", "oops", line)


def through_cmd(line):
    line = with_variables(line)
    assert not set("&|<>^()") & set(re.sub(r'"[^"]*"', "", line))
    return split_as_a_program_does(line)


def through_powershell(line):
    parsed, _, verbatim = line.partition(" --% ")
    assert not line.startswith('"')
    assert not set("$`“”") & set(parsed)
    assert not set("&|<>(){},;'@#") & set(re.sub(r'"[^"]*"', "", parsed))
    return split_as_a_program_does(f"{parsed} {with_variables(verbatim)}")


@pytest.mark.parametrize("shell", [through_cmd, through_powershell])
@pytest.mark.parametrize(
    "name", ["a.jpg", "Tom & Jo's (2).jpg", "$5 `off`.jpg", "100% of %PATH%.jpg", "a,b;c^.jpg", "d e\\"]
)
def test_a_copied_command_reaches_the_program_whole_on_windows(monkeypatch, shell, name):
    program = r"C:\Program Files (x86)\Jo's\Scripts\quatdeblur.exe"
    monkeypatch.setattr(shells, "program", lambda: [program])
    monkeypatch.setattr(shells, "sys", types.SimpleNamespace(platform="win32"))
    words = ["restore", rf"C:\My Photos\{name}", "--blur", "motion:length=15,angle=30"]
    assert [word for word in shell(shells.command_line(words)) if word != "--%"] == [program, *words]


def test_the_word_that_only_powershell_takes_is_dropped(cli):
    Path("a.jpg").write_bytes(jpeg())
    assert cli("--%", "restore", "a.jpg", "-o", "b.png", *QUICK)[0] == 0


@posix
def test_a_copied_command_runs_from_elsewhere_and_without_path(cli):
    Path("it's.jpg").write_bytes(jpeg())
    np.save("k.npy", np.ones((3, 3)))
    command = Settings("psf:k.npy", "fast").command("it's.jpg", "b.png")
    assert subprocess.run(command, shell=True, cwd="/", env={"PATH": ""}).returncode == 0
    assert Path("b.png").exists()


@posix
def test_ctrl_c_through_run_py_lets_the_command_clear_up(tmp_path):
    child = (
        "import time\ntry:\n print(flush=True); time.sleep(60)\nexcept KeyboardInterrupt:\n time.sleep(0.6); exit(130)"
    )
    parent = f"import run, sys; sys.exit(run.run_to_its_end([sys.executable, '-c', {child!r}]))"
    with subprocess.Popen(
        [sys.executable, "-B", "-c", parent], cwd=ROOT, stdout=subprocess.PIPE, process_group=0
    ) as run:
        run.stdout.readline()
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait() == 130


@pytest.fixture
def run():
    spec = importlib.util.spec_from_file_location("run", ROOT / "run.py")
    spec.loader.exec_module(run := importlib.util.module_from_spec(spec))
    return run


@posix
@pytest.mark.parametrize("minor", [9, 30])
def test_run_py_picks_a_python_that_has_wheels(run, tmp_path, monkeypatch, minor):
    (tmp_path / "python3.12").symlink_to(sys.executable)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(run, "sys", types.SimpleNamespace(version_info=(3, minor), maxsize=2**63))
    assert run.suitable_python() == [str(tmp_path / "python3.12")]


def test_run_py_says_which_python_to_install(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(run, "sys", types.SimpleNamespace(version_info=(3, 12), maxsize=2**31, exit=sys.exit))
    with pytest.raises(SystemExit, match="64-bit Python"):
        run.suitable_python()


def test_run_py_compiles_nothing_and_says_which_python_to_use(run, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "VENV", tmp_path)
    monkeypatch.setattr(run, "PYTHON", Path(sys.executable))
    monkeypatch.setattr(subprocess, "call", lambda command, **_: int("--only-binary" in command))
    with pytest.raises(SystemExit, match=r"no wheels .* 64-bit Python 3\.12"):
        run.prepare_environment("")


@pytest.fixture
def among_scripts(tmp_path):
    """A folder whose scripts have the names of modules, and leave a file if they are run."""
    for name in ("random", "argparse", "pip"):
        (tmp_path / f"{name}.py").write_text("open('ran', 'w').close()")
    return tmp_path


def test_the_command_of_a_shortcut_runs_no_script_beside_the_photos(among_scripts):
    done = subprocess.run([sys.executable, *shells.MODULE, "--version"], cwd=among_scripts, capture_output=True)
    assert (done.returncode, (among_scripts / "ran").exists()) == (0, False)


def test_run_py_runs_no_script_beside_the_photos(among_scripts):
    code = f"""import pathlib, sys
sys.path.insert(0, {str(ROOT)!r})
import run
run.VENV, run.PYTHON, run.set_up = pathlib.Path.cwd(), pathlib.Path(sys.executable), lambda *_: None
sys.exit(run.main(["--version"]))"""
    done = subprocess.run([sys.executable, "-B", "-P", "-c", code], cwd=among_scripts, capture_output=True)
    assert (done.returncode, (among_scripts / "ran").exists()) == (0, False)


@pytest.mark.parametrize(
    ("listed", "limit"),
    [
        ("4:memory:/docker/abc", "memory/memory.limit_in_bytes"),
        ("3:cpu:/\n4:memory:/slurm/job/step", "memory/slurm/job/memory.limit_in_bytes"),
        ("0::/user.slice/app", "user.slice/app/memory.max"),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="Wine and other systems lack Linux's control groups")
def test_the_memory_check_sees_a_control_groups_limit(tmp_path, monkeypatch, listed, limit):
    (tmp_path / limit).parent.mkdir(parents=True)
    (tmp_path / limit).write_text("1000000\n")
    (tmp_path / "own").write_text(listed)
    monkeypatch.setattr(limits, "CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "OWN_CGROUPS", tmp_path / "own")
    assert limits.free_memory() == 0


REFUSING_AS_WINDOWS_DOES = """
import os, sys, tempfile, types
real, tries = os.open, []
def refuse(path, flags, *rest):
    if flags & os.O_CREAT and ("__pycache__" in str(path) or "numba" in str(path).lower()):
        tries.append(path)
        if len(tries) > 500:
            os._exit(9)
        raise PermissionError
    return real(path, flags, *rest)
os.open, tempfile._O_TMPFILE_WORKS = refuse, False
tempfile._os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
from quatdeblur.app.cli import main
sys.exit(main(sys.argv[1:]) or not tries)
"""


def test_with_nowhere_to_cache_the_program_ends_with_the_pixels_of_a_warm_cache(cli):
    Path("a.jpg").write_bytes(jpeg())
    options = ("restore", "a.jpg", *QUICK, "--prior", "classic", "-o")
    assert subprocess.run([sys.executable, "-c", REFUSING_AS_WINDOWS_DOES, *options, "cold.tif"]).returncode == 0
    assert cli(*options, "warm.tif")[0] == 0
    assert Path("cold.tif").read_bytes() == Path("warm.tif").read_bytes()


def as_apples_tools(command, failure):
    if command[0].endswith("osacompile"):
        (contents := command[2] / "Contents").mkdir(parents=True)
        (contents / "Info.plist").write_bytes(plistlib.dumps({"CFBundleExecutable": "droplet"}))
        (contents / "script").write_text(command[4])


@pytest.fixture
def desktop(tmp_path, monkeypatch):
    """Makes the shortcuts believe in a platform, with its home in a scratch folder."""

    def choose(platform, python, **more):
        for module in (shortcuts, shells):
            monkeypatch.setattr(module, "sys", types.SimpleNamespace(platform=platform, executable=python, **more))
        if platform == "darwin":
            monkeypatch.setattr(shortcuts, "_run", as_apples_tools)
        for name in ("HOME", "XDG_DATA_HOME", "APPDATA"):
            monkeypatch.setenv(name, str(tmp_path))

    return choose


@pytest.mark.skipif(os.name == "nt", reason="Windows and Wine lack the paths of a desktop entry")
def test_a_desktop_entry_starts_this_python_without_a_terminal(cli, desktop):
    desktop("linux", "/my apps/python")
    assert cli("shortcut")[0] == 0
    entry = configparser.ConfigParser(interpolation=None)
    entry.read("applications/quatdeblur.desktop")
    facts = entry["Desktop Entry"]
    assert shlex.split(facts["Exec"]) == ["/my apps/python", "-P", "-m", "quatdeblur.app.cli", "%F"]
    assert (facts["Terminal"], "image/heic;" in facts["MimeType"], Path(facts["Icon"]).exists()) == (
        "false",
        True,
        True,
    )


def exec_words():
    line = re.search("^Exec=(.*)", Path("applications/quatdeblur.desktop").read_text(), re.MULTILINE)[1]
    return [word.replace("\\$", "$") for word in shlex.split(line.replace("\\\\", "\\"))]


@posix
def test_a_desktop_entry_starts_a_program_with_a_per_cent_sign_in_its_path(cli, desktop, tmp_path):
    (program := tmp_path / "100% a=b").symlink_to(shutil.which("echo"))
    desktop("linux", str(program), frozen=True)
    cli("shortcut")
    first, *rest = exec_words()
    words = [word.replace("%%", "%").replace("%F", "a b.jpg") for word in rest]
    assert subprocess.run([first, *words], capture_output=True).stdout == b"a b.jpg\n"


def test_a_bundles_shortcut_and_commands_name_the_program_itself(cli, desktop):
    desktop("linux", "/opt/quatdeblur/quatdeblur", frozen=True)
    cli("shortcut")
    assert exec_words() == [*shells.program(), "%F"] == ["/opt/quatdeblur/quatdeblur", "%F"]


@posix
def test_the_mac_applet_starts_this_python(cli, desktop):
    desktop("darwin", sys.executable)
    assert cli("shortcut")[0] == 0
    contents = Path("Applications/quatdeblur.app/Contents")
    facts = plistlib.loads((contents / "Info.plist").read_bytes())
    line = re.search('set invocation to "(.*)"', (contents / "script").read_text())[1]
    assert subprocess.run(f"{line} --version", shell=True, capture_output=True).stdout.startswith(b"quatdeblur ")
    assert Image.open(contents / "Resources" / facts["CFBundleIconFile"]).format == "ICNS"


@pytest.mark.parametrize(
    ("platform", "path"), [("linux", "applications/quatdeblur.desktop"), ("darwin", "Applications/quatdeblur.app")]
)
@posix
def test_remove_takes_the_shortcut_away(cli, desktop, platform, path):
    desktop(platform, sys.executable)
    cli("shortcut")
    assert ("Removed" in cli("shortcut", "--remove")[1], Path(path).exists()) == (True, False)
    assert "no shortcut" in cli("shortcut", "--remove")[1]


@posix
def test_somebody_elses_mac_application_is_left_alone(cli, desktop):
    desktop("darwin", sys.executable)
    Path("Applications/quatdeblur.app").mkdir(parents=True)
    assert (cli("shortcut", "--remove")[0], Path("Applications/quatdeblur.app").exists()) == (1, True)


class Registry:
    HKEY_CURRENT_USER = REG_SZ = KEY_SET_VALUE = None

    def __init__(self):
        self.values = {}

    def CreateKey(self, _, key, *access):
        return contextlib.nullcontext(key)

    OpenKey = CreateKey

    def SetValueEx(self, key, name, _, kind, value):
        self.values[key, name] = value

    def DeleteValue(self, key, name):
        del self.values[key, name]

    def DeleteKey(self, _, key):
        assert not any(other.startswith(key + "\\") for other, _ in self.values)
        self.values = {place: value for place, value in self.values.items() if place[0] != key}


def test_windows_gets_a_link_and_open_with_that_need_no_console(cli, desktop, monkeypatch):
    desktop("win32", "/venv/Scripts/python.exe")
    monkeypatch.setitem(sys.modules, "winreg", registry := Registry())

    def powershell(command, env, **_):
        with Path(env["LINK_FOLDER"], env["LINK_NAME"]).open("r+") as link:
            link.write(env["LINK_TARGET"])
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr(subprocess, "run", powershell)
    link = Path("Microsoft/Windows/Start Menu/Programs/quatdeblur.lnk")
    assert (cli("shortcut")[0], link.read_text().endswith("pythonw.exe")) == (0, True)
    assert (r"Software\Classes\.jpg\OpenWithProgids", "quatdeblur.picture") in registry.values
    command = registry.values[r"Software\Classes\quatdeblur.picture\shell\open\command", ""]
    assert command.endswith('pythonw.exe" -P -m quatdeblur.app.cli "%1"')
    assert (cli("shortcut", "--remove")[0], registry.values, link.exists()) == (0, {}, False)
