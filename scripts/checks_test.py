"""The checks that guard the project have to fail when they should."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from check_acceptance import problems
from check_layers import violations
from tidy import fingerprint


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.mark.parametrize(
    ("file", "header", "allowed"),
    [
        ("src/tracking/a.cc", "base/image.h", True),
        ("src/base/a.h", "fmt/format.h", True),
        ("src/base/a.h", "tracking/tracker.h", False),
        ("src/base/a.h", "../tracking/tracker.h", False),
        ("src/io/a.cc", "tracking/tracker.h", False),
        ("src/unlisted/a.cc", "vector", False),
        ("include/plumbline/a.h", "string_view", True),
        ("include/plumbline/a.h", "plumbline/rig.h", True),
        ("include/plumbline/a.h", "Eigen/Core", False),
        ("include/plumbline/a.h", "base/image.h", False),
    ],
)
def test_layers(tmp_path, file, header, allowed):
    write(tmp_path, {"CMakeLists.txt": "foreach(layer base tracking io)", file: f'#include "{header}"'})
    assert len(list(violations(tmp_path))) == (0 if allowed else 1)


@pytest.mark.parametrize(("second", "count"), [("class Shot final {", 1), ("struct Shot;", 0), ("  struct Shot {", 0)])
def test_two_headers_may_not_define_one_type(tmp_path, second, count):
    headers = {"src/base/a.h": "struct Shot {", "src/io/b.h": second}
    write(tmp_path, {"CMakeLists.txt": "foreach(layer base io)"} | headers)
    assert len(list(violations(tmp_path))) == count


def test_fingerprint_follows_what_clang_tidy_reads_and_nothing_else(tmp_path):
    def of(clone, changes=None, flags="-O3", version="1"):
        root = tmp_path / clone
        files = {"src/x/a.cc": '#include "x/a.h"', "src/x/a.h": '#include "b.h"', "src/x/b.h": "", ".clang-tidy": ""}
        write(root, files | (changes or {}))
        return fingerprint(root, root / "src/x/a.cc", f"c++ -I{root}/src {flags} -c {root}/src/x/a.cc", version)

    assert of("one") == of("two", {"src/x/unused.h": "int a;"})
    assert of("one") != of("one", {"src/x/b.h": "int a;"})
    assert of("one") != of("one", {".clang-tidy": "Checks: '*'"})
    assert of("one") != of("one", flags="-O1")
    assert of("one") != of("one", version="2")


def test_only_known_rows_may_fall_short():
    report = "a: error, m    0.01   must <= 0.02   ok\nb: error, m    0.5   must <= 0.02  aim 0.01  SHORT\n1 of 2 hold"
    assert not problems(report, 1, {"b: error, m"})
    assert problems(report, 1, {"a: error, m"})
    assert problems(report.replace("0.5", "nan"), 1, {"b: error, m"})
    assert problems(report.removesuffix("1 of 2 hold"), 1, {"b: error, m"})
    assert not problems("2 of 2 hold", 0, set())
    assert problems("2 of 2 hold", -9, set())


@pytest.mark.parametrize(
    ("packages", "user_id", "has_sudo", "status", "said"),
    [
        ("present # a comment", 0, False, 0, ""),
        ("present\nabsent", 0, False, 0, "install --yes --no-install-recommends absent\n"),
        ("absent", 1000, True, 0, "sudo env DEBIAN_FRONTEND=noninteractive apt-get"),
        ("absent", 1000, False, 1, "As root, run"),
    ],
)
def test_installs_only_what_is_missing(tmp_path, packages, user_id, has_sudo, status, said):
    mocks = {"apt-get": 'echo "$@"', "dpkg-query": '[ "$3" = present ] && echo installed', "id": f"echo {user_id}"}
    for name, body in (mocks | ({"sudo": 'echo sudo "$@"'} if has_sudo else {})).items():
        write(tmp_path, {name: f"#!/bin/sh\n{body}\n"})
        (tmp_path / name).chmod(0o755)
    for name in ("bash", "echo", "env", "grep", "sed", "xargs"):
        (tmp_path / name).symlink_to(shutil.which(name))
    write(tmp_path, {"list": packages})
    command = [Path(__file__).with_name("install-packages"), tmp_path / "list"]
    result = subprocess.run(command, env=os.environ | {"PATH": str(tmp_path)}, capture_output=True, text=True)
    output = result.stdout + result.stderr
    assert result.returncode == status
    assert said in output if said else not output
