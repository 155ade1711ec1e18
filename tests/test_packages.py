"""What users install. These builds are quick only because ccache has seen the same sources."""

import json
import os
import re
import shutil
import sys
from xml.etree import ElementTree

import pytest
from harness import ROOT, assert_follows_truth, plumbline, shell, snippets

SOURCES = shell("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines()


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Installed, and then moved."""
    folder = tmp_path_factory.mktemp("installed")
    shell("cmake", "--install", ROOT / "build", "--prefix", folder / "first")
    return (folder / "first").rename(folder / "a second")


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """Of the working tree, with its changes."""
    folder = tmp_path_factory.mktemp("clone")
    for name in filter(lambda name: (ROOT / name).exists(), SOURCES):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    for command in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "All"]):
        shell("git", *command, cwd=folder)
    return folder


def build(source, prefix, *flags):
    shell("cmake", "-S", source, "-B", source / "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}", *flags)
    shell("cmake", "--build", source / "build")
    return source / "build"


@pytest.mark.parametrize("flags", ["", "-O2 -march=native"])
def test_the_example_builds_against_the_installed_library(prefix, moving, tmp_path, flags):
    built = build(shutil.copytree(ROOT / "examples", tmp_path / "examples"), prefix, f"-DCMAKE_CXX_FLAGS={flags}")
    shell(built / "track_recording", moving.path, tmp_path / "path.txt", tmp_path / "cloud.ply")
    assert_follows_truth(tmp_path / "path.txt", moving.truth)


def test_the_manual_builds_and_runs(prefix, short, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(snippets("guide-embed.md", "cmake")[0])
    (tmp_path / "main.cc").write_text(snippets("guide-embed.md", "cpp")[0])
    (tmp_path / "room").symlink_to(short.path)
    assert shell(build(tmp_path, prefix) / "office", cwd=tmp_path).count("x = ") == 5
    assert json.loads(shell(prefix / "bin/plumbline", "info", tmp_path / "room.plumb", "--json"))["frames"] == 5
    (tmp_path / "main.cc").write_text(snippets("library.md", "cpp")[0])
    shell(build(tmp_path, prefix) / "office", cwd=tmp_path)
    assert all((tmp_path / name).exists() for name in ("segments.json", "scan.glb", "colmap/sparse/0/images.bin"))


def test_the_deb_holds_the_command_and_the_library_and_names_its_dependencies(tmp_path):
    shell("cpack", "--config", ROOT / "build/CPackConfig.cmake", cwd=tmp_path)
    (package,) = tmp_path.glob("*.deb")
    assert "libsqlite3" in shell("dpkg-deb", "--field", package, "Depends")
    shell("dpkg-deb", "--extract", package, tmp_path)
    assert shell(tmp_path / "usr/bin/plumbline", "--version") == plumbline("--version").stdout
    assert len([*tmp_path.glob("usr/lib/**/libplumbline.so"), *tmp_path.glob("usr/lib/**/plumblineConfig.cmake")]) == 2


# Installing from a folder or from git builds this same wheel first. Through git, it holds only what a commit would.
def test_pip_gives_the_module_and_the_command(clone, short, tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", os.environ.get("CXX", "c++"))  # By the name that CMake chooses, for ccache.
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    shell(*pip, "wheel", *offline, "--wheel-dir", tmp_path, clone.as_uri().replace("file:", "git+file:"), cwd=tmp_path)
    shell(*pip, "install", *offline, "--target", tmp_path / "site", *tmp_path.glob("*.whl"), cwd=tmp_path)

    code = "import plumbline as p; print(p.__file__, next(iter(p.Recording.open('recording'))).image.shape)"
    printed = shell(sys.executable, "-c", code, cwd=tmp_path, env=os.environ | {"PYTHONPATH": "site"})
    assert printed == f"{tmp_path}/site/plumbline/__init__.py (480, 640, 3)\n"
    assert {"_core.pyi", "py.typed"} < {path.name for path in (tmp_path / "site/plumbline").iterdir()}
    assert "index.html" in shell(tmp_path / "site/bin/plumbline", "run", short.path, cwd=tmp_path)


def test_a_build_without_the_optional_parts_gives_the_core_and_says_so(clone, short, tmp_path):
    off = ["-DPLUMBLINE_NPM=", *(f"-DPLUMBLINE_{name}=OFF" for name in ("OPENCL", "OPENNI2", "FFMPEG"))]
    printed = shell("cmake", "--preset", "release", "-DCMAKE_DISABLE_FIND_PACKAGE_Python=ON", *off, cwd=clone)
    assert re.findall(r"Building without ([\w ]+):", printed) == ["OPENCL", "OPENNI2", "FFMPEG", "the viewer"]
    assert "npm was not found" in printed
    shell("cmake", "--build", "build", "--target", "plumbline", cwd=clone)
    printed = shell(clone / "build/plumbline", "run", short.path, cwd=tmp_path)
    assert "cloud.ply" in printed
    assert "index.html" not in printed
    with pytest.raises(AssertionError, match="built without the viewer"):
        shell(clone / "build/plumbline", "view", "out", cwd=tmp_path)


def test_every_package_has_the_same_version():
    version = plumbline("--version").stdout.split()[-1]
    assert ElementTree.parse(ROOT / "ros/plumbline_ros/package.xml").findtext("version") == version
    assert f'\nversion = "{version}"' in (ROOT / "pyproject.toml").read_text()
    assert f'version="{version}"' in (ROOT / "ros/plumbline_ros/setup.py").read_text()
