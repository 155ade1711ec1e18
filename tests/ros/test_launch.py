import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from harness import ROOT, shell
from launcher import read_launch_file
from robot import PATIENCE_S, base_from_camera

LAUNCH_FILE = ROOT / "ros/plumbline_ros/launch/slam.launch.xml"
OWN_NETWORK = ["unshare", "--map-root-user", "--net"]


def test_the_launch_file_serves_nav2_with_the_middlewares_default_settings(workspace, walk, tmp_path):
    if subprocess.run([*OWN_NETWORK, "true"], check=False).returncode:
        pytest.skip("the default settings would reach the network, and this user may not make a private one")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("FASTDDS", "ROS_"))}
    environment |= {
        "PYTHONPATH": f"{ROOT}/build/python:{ROOT}/tests",
        "ROS_HOME": str(tmp_path),
        "ROS_DOMAIN_ID": os.environ["ROS_DOMAIN_ID"],
    }
    np.save(tmp_path / "mount.npy", base_from_camera(walk))
    script = [sys.executable, "-B", Path(__file__).with_name("launched.py"), workspace, walk.path, "mount.npy"]
    shell(*OWN_NETWORK, *script, env=environment, cwd=tmp_path, timeout=3 * PATIENCE_S)


def test_the_launch_files_arguments_choose_topics_and_nodes():
    values, [(_, _, _, stereo)] = read_launch_file(LAUNCH_FILE, sensor="stereo")
    assert float(values["sigterm_timeout"]) >= 60
    for topic in ("image", "camera_info"):
        assert stereo[topic].replace("infra1", "infra2") == stereo[f"right/{topic}"]
    assert read_launch_file(LAUNCH_FILE, sensor="mono")[1][0][2]["dense.method"] == "none"
    methods = {name: given["dense.method"] for _, name, given, _ in read_launch_file(LAUNCH_FILE, split="true")[1]}
    assert methods == {"slam": "none", "mapper": "octomap"}
