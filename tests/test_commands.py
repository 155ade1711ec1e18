"""The commands other than `run`."""

import copy
import json
import re

import numpy as np
import pytest
from harness import RESULTS, ROOT, Recording, plumbline, write_rows
from scipy.spatial.transform import Rotation


def wandering(path, times, seed):
    """A noisy copy of one smooth path, in a world frame of its own."""
    random = np.random.default_rng(seed)
    world = Rotation.from_rotvec(random.normal(size=3))
    position = np.stack([np.sin(times), np.cos(0.7 * times), np.sin(0.3 * times)], axis=1)
    rotation = world * Rotation.from_rotvec(position + random.normal(0, 0.01, position.shape))
    position = world.apply(position + random.normal(0, 0.01, position.shape)) + random.normal(size=3)
    return write_rows(path, np.c_[times, position, rotation.as_quat()])


@pytest.mark.parametrize("with_scale", [False, True])
@pytest.mark.parametrize(("estimate_hz", "reference_hz"), [(30, 100), (100, 30), (29, 31)])
def test_eval_agrees_with_evo(tmp_path, monkeypatch, estimate_hz, reference_hz, with_scale):
    monkeypatch.setenv("HOME", str(tmp_path))  # evo saves its settings there when it is imported.
    from evo.core import metrics, sync
    from evo.core.trajectory import PoseTrajectory3D

    def load(path):
        table = np.loadtxt(path)
        return PoseTrajectory3D(table[:, 1:4], table[:, [7, 4, 5, 6]], table[:, 0])

    estimate = wandering(tmp_path / "estimate.txt", np.arange(0.5017, 10, 1 / estimate_hz), seed=1)
    reference = wandering(tmp_path / "reference.txt", np.arange(0, 9, 1 / reference_hz), seed=2)
    write_rows(estimate, np.loadtxt(estimate) * [1, 0.9, 0.9, 0.9, 1, 1, 1, 1])
    command = ("eval", estimate, reference, *(["--scale"] if with_scale else []))
    ours = json.loads(plumbline(*command, "--json").stdout)

    truth, aligned = sync.associate_trajectories(load(reference), load(estimate))
    rescaled = copy.deepcopy(aligned)
    assert ours["best_scale"] == pytest.approx(rescaled.align(truth, correct_scale=True)[2])
    gaps = np.linalg.norm(rescaled.positions_xyz - truth.positions_xyz, axis=1)
    assert ours["rescaled_rmse_m"] == pytest.approx(np.sqrt(np.mean(gaps**2)))
    assert ours["scale"] == pytest.approx(aligned.align(truth, correct_scale=with_scale)[2])
    assert ours["over_time"]["time_s"] == pytest.approx(aligned.timestamps)
    assert ours["pairs"] == truth.num_poses
    parts = {
        "translation_m": metrics.PoseRelation.translation_part,
        "rotation_deg": metrics.PoseRelation.rotation_angle_deg,
    }
    for name, kind in (("ate", metrics.APE), ("rpe", metrics.RPE)):
        for part, relation in parts.items():
            metric = kind(relation)
            metric.process_data((truth, aligned))
            theirs = metric.get_all_statistics()
            assert ours[name][part] == pytest.approx({key: theirs[key] for key in ("rmse", "mean", "median", "max")})
            assert name == "rpe" or ours["over_time"][part] == pytest.approx(metric.error)
    assert f"{ours['ate']['translation_m']['rmse']:.6f}" in plumbline(*command).stdout


def drive(path, stretch=1.0, turn_rad_per_m=0.0, kept=slice(None)):
    """A kilometre at 10 m/s, straight unless it turns."""
    metres = np.arange(0, 1000, 1.003)
    headings = turn_rad_per_m * metres
    position = 1.003 * stretch * np.cumsum(np.c_[np.cos(headings), np.sin(headings), 0 * headings], axis=0)
    return write_rows(path, np.c_[metres / 10, position, Rotation.from_euler("z", headings[:, None]).as_quat()][kept])


def test_eval_gives_kittis_drift_and_the_coverage_of_each_estimate(tmp_path):
    files = (
        drive(tmp_path / "long.txt", stretch=1.02),
        drive(tmp_path / "bent.txt", turn_rad_per_m=1e-4),
        drive(tmp_path / "gaps.txt", kept=np.r_[100:400, 550:998]),
        drive(tmp_path / "reference.txt"),
    )
    long, bent, gaps = json.loads(plumbline("eval", *files, "--json").stdout)
    # A stretch ends at the first pose beyond its length, so it is a little longer.
    assert long["drift"]["translation_percent"] == pytest.approx(2, rel=5e-3)
    assert bent["drift"]["rotation_deg_per_m"] == pytest.approx(np.degrees(1e-4), rel=5e-3)
    starts = np.arange(0, 998, 10) * 1.003
    assert long["drift"]["stretches"] == sum(np.sum(starts + length < 997 * 1.003) for length in range(100, 801, 100))
    assert (long["coverage"], gaps["coverage"]) == (1, pytest.approx(748 / 998))


def test_eval_draws_each_estimate_under_its_name(tmp_path, page):
    names = ("<img src=x> & 'co'.txt", "b.txt", "reference.txt")
    files = [wandering(tmp_path / name, np.arange(0, 9, 0.03), seed) for seed, name in enumerate(names)]
    assert "would replace" in plumbline("eval", *files, "--page", files[0], status=2).stderr
    plumbline("eval", *files, "--page", tmp_path / "page.html")
    page.goto((tmp_path / "page.html").as_uri())
    assert [label.strip() for label in page.locator("label").all_inner_texts()] == list(names[:2])
    truth, aligned = (page.locator(f"path.{kind}").first.bounding_box() for kind in ("reference", "estimate1"))
    assert aligned == pytest.approx(truth, abs=15)
    page.uncheck("#show1")
    assert [page.locator(f"path.estimate{index}:visible").count() for index in (0, 1)] == [4, 0]


def test_eval_says_when_the_times_do_not_meet(tmp_path):
    files = [wandering(tmp_path / f"{start}.txt", np.arange(start, start + 1, 0.1), seed=1) for start in (0, 50)]
    assert "runs from 50.000000" in plumbline("eval", *files, status=2).stderr


def test_simulation_follows_its_seed_and_noise_flags(room, tmp_path):
    def first_image(*flags):
        plumbline("simulate", "room", "-o", tmp_path, "--frames", 1, "--sensor", "rgbd", *flags)
        return Recording(tmp_path).images("rgb")[0].read_bytes()

    assert first_image() == room.images("rgb")[0].read_bytes()
    assert len({first_image(), first_image("--seed", 1), first_image("--no-noise")}) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["attic"], "bare_room"), (["room", "--sensor", "lidar"], "rgbd"), (["room", "--frames", 0], "--frames")],
)
def test_simulate_refuses_what_it_lacks(tmp_path, arguments, message):
    assert message in plumbline("simulate", *arguments, "-o", tmp_path, status=2).stderr


def test_demo(tmp_path):
    stdout = plumbline("demo", "--frames", 10, cwd=tmp_path).stdout
    assert {path.name for path in (tmp_path / "out/demo").iterdir()} == RESULTS | {"index.html", "recording"}
    assert "out/demo/index.html" in stdout
    assert 0 < float(re.search(r"([\d.]+) mm", stdout)[1]) < 10


def test_options_page_is_current():
    page = (ROOT / "docs/options.md").read_text()
    assert f"```yaml\n{plumbline('options').stdout}```" in page, "run scripts/update_generated.sh"


@pytest.mark.parametrize("command", ["run", "export", "merge", "edit", "simulate", "eval", "demo"])
def test_commands_page_has_every_flag(command):
    section = (ROOT / "docs/commands.md").read_text().split(f"## {command}\n")[1].split("\n## ")[0]
    flags = set(re.findall(r"--[a-z-]+", plumbline(command, "--help").stdout)) - {"--help"}
    assert flags
    assert flags <= set(re.findall(r"--[a-z-]+", section))


def test_version_and_usage():
    assert re.fullmatch(r"plumbline \d+\.\d+\.\d+\n", plumbline("--version").stdout)
    assert "simulate" in plumbline(status=2).stderr
    assert "rnu" in plumbline("rnu", status=2).stderr
