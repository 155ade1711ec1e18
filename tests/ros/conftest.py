"""Real nodes in processes of their own. Run with `scripts/venv-run --ros pytest tests/ros`."""

import os
from pathlib import Path

import pytest
from harness import ROOT, Recording, plumbline, shell, snippets

# Nothing leaves this machine: see loopback.xml.
os.environ |= {
    "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
    "FASTDDS_DEFAULT_PROFILES_FILE": str(Path(__file__).with_name("loopback.xml")),
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    "ROS_STATIC_PEERS": "",
    "ROS_DISCOVERY_SERVER": "",
    "ROS_DOMAIN_ID": str(1 + os.getpid() % 100),
    "RCL_LOGGING_IMPLEMENTATION": "rcl_logging_noop",
}


@pytest.fixture(scope="session")
def workspace(tmp_path_factory):
    """Built as the manual says."""
    folder = tmp_path_factory.mktemp("workspace")
    (folder / "src/plumbline").mkdir(parents=True)
    shell("cp", "-r", ROOT / "ros", folder / "src/plumbline")
    shell("bash", "-ec", snippets("ros.md", "sh")[0], cwd=folder)
    return folder


@pytest.fixture(scope="session")
def walk(tmp_path_factory):
    path = tmp_path_factory.mktemp("walk")
    plumbline("simulate", "room", "-o", path, "--frames", 60)
    return Recording(path)


@pytest.fixture
def start(workspace, tmp_path):
    """Starts a node. Each has to end cleanly on SIGINT."""
    from robot import start_node, stop

    started = []

    def start(name, **parameters):
        parameters = {key.replace("__", "."): value for key, value in parameters.items()}
        log = tmp_path / f"{name}{len(started)}.log"
        with log.open("w") as output:
            started.append(start_node(workspace, name, parameters, cwd=tmp_path, stderr=output))
        started[-1].log = log
        return started[-1]

    yield start
    statuses = [stop(process) for process in started if process.returncode is None]
    for process in started:
        print(process.log.read_text())
    assert not any(statuses)


@pytest.fixture
def robot(tmp_path, monkeypatch):
    import rclpy
    from robot import Robot

    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    rclpy.init()
    robot = Robot()
    yield robot
    robot.node.destroy_node()
    rclpy.shutdown()
