"""The page, in headless Chromium."""

import json
import re

import cv2
import numpy as np
import pytest
from browsing import changed_share, choose, counts, scene, serving, show, wait_until_drawn
from harness import ply_vertices, walls, write_rows


def test_a_run_writes_a_page_with_its_map_pictures_and_plots(page, mapped):
    show(page, mapped)
    shown = counts(page)
    assert [shown[key].replace(",", "") for key in ("keyframes", "points", "lines")] == [
        str(mapped.report[key]) for key in ("keyframes", "points", "lines")
    ]
    assert all(page.locator(f"#{name}").is_visible() for name in ("picture", "matches", "times"))
    before = scene(page)
    for label, least in [
        ("Normal", 0.1),
        ("Height", 0.1),
        ("Dense map", 0.1),
        ("Points", 0.002),
        ("Lines", 0.002),
        ("Keyframes", 0),
        ("Trajectory", 0),
        ("Follow", 0.002),
    ]:
        choose(page, label)
        assert changed_share(before, before := scene(page)) > least, label


def test_an_atlas_shows_as_a_mesh_with_a_slice_of_distances(page, mapped):
    with serving("view", mapped.out / "atlas.plumb", "--map", "esdf") as server:
        page.goto(server.url)
        wait_until_drawn(page)
    before = scene(page)
    choose(page, "Distances")
    sliced = scene(page)
    assert changed_share(before, sliced) > 0.02
    assert re.fullmatch(r"0.00 m(\d.\d\d m){2}", page.locator("#slice-bar").inner_text().replace("\n", ""))
    page.locator("#slice-height").fill("0.7")
    assert changed_share(sliced, scene(page)) > 0.02


def test_clicks_isolate_segments_and_measure_between_them(page, tmp_path):
    depth_mm = np.zeros((480, 640))
    depth_mm[228:253, 208:233] = depth_mm[228:253, 408:433] = 1000  # Two tiles, 5 cm wide and 40 cm apart.
    result = walls(tmp_path / "tiles", 2, depth_mm).fuse("--segment", "--voxel", 0.005)
    show(page, result)
    for label in ("Keyframes", "Trajectory"):
        choose(page, label)
    before = scene(page)
    choose(page, "Dense map")
    is_tile = (np.abs(scene(page) - before).max(axis=2) > 20).astype(np.uint8)
    choose(page, "Dense map")
    _, _, sizes, centres = cv2.connectedComponentsWithStats(is_tile)
    tiles = centres[np.argsort(-sizes[:, cv2.CC_STAT_AREA])[1:3]] + [300, 0]

    page.mouse.click(*tiles[0])
    described = []
    for segment in json.loads((result.out / "segments.json").read_text()):
        box = " \N{MULTIPLICATION SIGN} ".join(f"{side_m:.2f}" for side_m in segment["upright_box"]["size_m"])
        described.append(f"Segment {segment['id']}: {segment['size']} points, object, {box} m")
    assert page.text_content("#hint") in described
    alone = scene(page)
    assert changed_share(before, alone) > 0
    choose(page, "Keyframes")
    assert changed_share(alone, scene(page)) == 0
    choose(page, "Keyframes")
    page.click("#show-all")
    page.mouse.click(*tiles[0])
    page.mouse.click(*tiles[1])  # It is hidden.
    assert not page.text_content("#hint").startswith("Segment")
    page.mouse.click(*tiles[1])
    page.keyboard.press("Escape")
    assert changed_share(before, scene(page)) == 0
    choose(page, "Measure")
    for place in (tiles[0], (550, 20), tiles[1]):  # A miss keeps the first point.
        page.mouse.click(*place)
    assert float(page.text_content("#hint").removesuffix(" m")) == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("flags", [["--map", "octree"], ["--map", "tsdf"], ["--map", "octree", "--scan"]], ids=str)
def test_the_near_wall_does_not_hide_the_room(page, tmp_path, flags):
    recording = walls(tmp_path / "room", 4, np.full((480, 640), 1500))
    for name, bgr in (("far", (0, 0, 255)), ("near", (255, 0, 0))):
        cv2.imwrite(str(recording.path / f"{name}.png"), np.full((480, 640, 3), bgr, np.uint8))
    write_rows(recording.path / "rgb.txt", [[i + 1, "far.png" if i < 2 else "near.png"] for i in range(4)])
    write_rows(recording.truth, [[i + 1, 0, 0, 0, 0, i // 2, 0, 1 - i // 2] for i in range(4)])
    show(page, recording.fuse("--voxel", 0.04, *flags))
    assert page.is_checked("#by-scan") == ("--scan" in flags)

    def shares():
        blue, green, red = scene(page).transpose(2, 0, 1)
        return (red > 2 * green + 60).mean(), (blue > 2 * green + 60).mean()

    far, near = shares()
    assert far > 0.05
    assert near == 0
    assert not page.is_visible("#height-bar")
    choose(page, "Back faces")
    assert shares()[1] > 0.05
    choose(page, "Height")
    assert float(page.locator("#height-bar span").last.text_content()[:-2]) == pytest.approx(1.44, abs=0.12)


def test_a_large_map_is_thinned_to_fit_and_can_be_turned(page, tmp_path):
    result = walls(tmp_path / "wall", 20, np.full((480, 640), 2000)).fuse(
        "--voxel", 0.005, "--set", "dense.pixel_step=1"
    )
    assert len(ply_vertices(result.out / "cloud.ply")) > 1.6e6
    assert 20e6 < (result.out / "index.html").stat().st_size < 30e6
    show(page, result)
    assert re.fullmatch(r"[7-9]\d\dK|1(\.\d+)?M", counts(page)["dense, thinned"])
    before = scene(page)
    page.mouse.move(500, 300)
    page.mouse.down()
    page.mouse.move(560, 300, steps=3)
    page.mouse.up()
    assert changed_share(before, scene(page)) > 0.005


def test_names_and_warnings_stay_text(page, room, tmp_path):
    markup = "<img src=x onerror=alert(1)>&é"
    recording = room.copy(tmp_path / markup, 5)
    listed = recording.path / "rgb.txt"
    listed.write_text(listed.read_text().replace(recording.images("rgb")[3].name, "<b>gone</b></script>.png"))
    show(page, recording.run("--map", "none"))
    assert page.text_content("#name") == markup
    assert "<b>gone</b></script>" in page.text_content("#warning-list")
    assert page.locator("img, #warning-list b").count() == 0


def test_the_live_view_follows_a_run_to_its_result(page, room, tmp_path):
    slow = room.copy(tmp_path / "slow", 30)
    for stream in ("rgb", "depth"):  # Four frames a second.
        names = [image.relative_to(slow.path) for image in slow.images(stream)]
        write_rows(slow.path / f"{stream}.txt", [[1 + i / 4, name] for i, name in enumerate(names)])
    with serving("run", slow.path, "-o", tmp_path / "out", "--view", "--realtime", "--voxel", 0.04) as server:
        page.goto(server.url)
        page.wait_for_selector("#state:text-matches('frame [1-9]\\\\d* of 30')")
        page.wait_for_selector("#picture")
        wait_until_drawn(page)
        server.wait(60)
    live = counts(page)
    assert live["dense"].replace(",", "") == str(len(ply_vertices(tmp_path / "out/cloud.ply")))
