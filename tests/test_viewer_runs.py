"""What the page says of how a run went, in headless Chromium."""

import re
import resource
import shutil
import signal

import cv2
import numpy as np
import pytest
from browsing import choose, counts, serving, show, wait_until_drawn
from harness import Recording, Run, plumbline, run, write_rows

COARSE = ("--voxel", 0.06)


def replay(room, path, frames, rate_hz=30):
    """These frames of the room. None is black and without depth, and a negative one shows a wall elsewhere."""
    path.mkdir()
    tiles = cv2.resize(np.random.default_rng(0).integers(0, 256, (30, 40, 3), np.uint8), (640, 480), interpolation=0)
    for stream, wall in (("rgb", tiles), ("depth", np.full((480, 640), 7500, np.uint16))):
        images, names = room.images(stream), []
        for frame in frames:
            name = images[frame] if frame is not None and frame >= 0 else path / f"{stream}{frame}.png"
            if not name.exists():
                cv2.imwrite(str(name), 0 * wall if frame is None else np.roll(wall, frame, axis=1))
            names.append(name)
        write_rows(path / f"{stream}.txt", [[1 + i / rate_hz, name] for i, name in enumerate(names)])
    shutil.copy(room.path / "calib.yaml", path)
    return Recording(path)


@pytest.fixture(scope="module")
def blacked_out(room, tmp_path_factory):
    """Of twenty frames, the five from 1.0 s on are black, and one more is missing."""
    folder = tmp_path_factory.mktemp("private")
    recording = replay(room, folder / "walk", [*range(10), *[None] * 5, *range(9, 14)], rate_hz=10)
    for stream in ("rgb", "depth"):
        with (recording.path / f"{stream}.txt").open("a") as listed:
            listed.write("3 gone.png\n")
    return recording.run(*COARSE)


def test_a_loss_is_named_with_its_time_place_and_image(page, blacked_out):
    show(page, blacked_out)
    loss = page.locator("#lapse-list button")
    assert re.fullmatch(r"Lost from 1.0 to 1.5 s: 5 frames, at \(.*\) m", loss.text_content())
    loss.click()
    page.wait_for_selector("#caption:text-is('1.0 s · lost')")
    assert page.evaluate("picture.getContext('2d').getImageData(50, 50, 1, 1).data[1]") < 5
    page.locator("#matches").click(position={"x": 2, "y": 20})
    page.wait_for_selector("#caption:text-matches('^0.0 s')")

    assert page.text_content("#median") == f"median {blacked_out.report['timing_ms']['track']['median']:.1f} ms"
    assert "gone.png" in page.text_content("#warning-list")
    assert str(blacked_out.out.parent) in blacked_out.warnings
    assert "private" not in page.text_content("#panels")


def test_the_timeline_tells_what_was_not_believed(page, room, tmp_path):
    recording = room.copy(tmp_path / "walk", 8)
    depths = recording.images("depth")
    for file in depths[4:7]:
        file.unlink()
        file.write_bytes(depths[3].read_bytes())
    show(page, recording.run(*COARSE))
    assert re.fullmatch(r"Tracked from .*: 3 frames, at .*; depth repeated", page.text_content("#lapse-list button"))


def test_an_atlas_is_shown_with_the_story_of_its_run(page, blacked_out, tmp_path):
    out = shutil.copytree(blacked_out.out, tmp_path / "out")
    plumbline("export", out / "atlas.plumb", "-o", out)
    with serving("view", out / "atlas.plumb") as server:
        page.goto(server.url)
        wait_until_drawn(page)
        assert counts(page)["tracked"] == "75 %"
        assert all(page.locator(f"#{name}").is_visible() for name in ("matches", "lapses", "warnings"))
    (out / "index.html").unlink()
    with serving("view", out / "atlas.plumb") as alone:
        other = page.context.browser.new_page()
        other.goto(alone.url)
        wait_until_drawn(other)
        assert counts(other)["frames placed"] == "15"
        assert "tracked" not in counts(other)
        other.close()


def test_a_busy_page_on_a_slow_link_gets_the_result(page, room, tmp_path):
    link = {"offline": False, "latency": 50, "downloadThroughput": 1.25e6, "uploadThroughput": 1.25e6}
    page.context.new_cdp_session(page).send("Network.emulateNetworkConditions", link)
    recording = replay(room, tmp_path / "walk", [*range(10), *range(10, 0, -1)] * 100, rate_hz=5)
    with serving("run", recording.path, "-o", tmp_path / "out", "--view", "--realtime") as server:
        page.goto(server.url)
        page.wait_for_selector("#state:text-matches('frame [1-9]')")
        debugger = page.context.new_cdp_session(page)
        debugger.send("Debugger.enable")
        debugger.send("Debugger.pause")
        server.send_signal(signal.SIGINT)
        assert any("waiting for the viewer's page" in line for line in server.stderr)
        debugger.send("Debugger.disable")
        page.wait_for_selector("#state:text-is('interrupted')")
        server.wait(60)
    report = Run(tmp_path / "out").report
    assert page.text_content("#notice").startswith(f"Interrupted after {report['frames'] + report['dropped']} of 2,000")
    assert counts(page)["points"].replace(",", "") == str(report["points"])


def test_a_second_map_grows_in_the_live_view_and_a_failure_is_shown(page, room, tmp_path):
    frames = [*range(0, 30, 2), None, None, *[-1, -2, -3, -2] * 100]
    recording = replay(room, tmp_path / "walk", frames, rate_hz=5)
    with serving("run", recording.path, "-o", tmp_path / "out", "--view", "--realtime", *COARSE, status=1) as server:
        page.goto(server.url)
        page.wait_for_selector("#notice:text-matches('in a new map')")
        assert int(counts(page)["keyframes"]) <= 2
        assert int(counts(page)["dense"].replace(",", "")) > 500
        resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (1000, 1000))
        server.send_signal(signal.SIGINT)
        page.wait_for_selector("#state:text-is('failed')")
        server.wait(60)
    assert re.match("The run failed: cannot write", page.text_content("#notice"))
    assert str(tmp_path) not in page.text_content("#notice")


def test_dropped_frames_are_counted_as_not_tracked(page, room, tmp_path):
    recording = replay(room, tmp_path / "rush", [0, 1] * 30, rate_hz=1000)
    result = run(recording.path, tmp_path / "out", "--realtime", *COARSE)
    page.goto((result.out / "index.html").as_uri())
    page.wait_for_selector(f"#state:text-is('finished, {result.report['dropped']} frames dropped')")
    assert counts(page)["tracked"] == f"{100 * result.report['tracked'] // 60} %"


def test_a_page_that_is_cut_short_says_so(page, blacked_out, tmp_path):
    whole = (blacked_out.out / "index.html").read_bytes()
    (tmp_path / "cut.html").write_bytes(whole[: len(whole) // 2])
    page.goto((tmp_path / "cut.html").as_uri())
    assert "cut short" in page.text_content("body")


@pytest.mark.parametrize("size", [(390, 844), (844, 390)], ids=str)
def test_every_control_is_within_reach_in_a_small_window(page, blacked_out, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    show(page, blacked_out)
    for panel in ("controls", "frames"):
        page.click(f"#open-{panel}")
        page.wait_for_function(
            "(panel) => panel.scrollHeight > panel.clientHeight + 4 === panel.classList.contains('continues')",
            arg=page.query_selector(f"#{panel}"),
        )
        covered = page.locator(f"#{panel} :is(label, button):visible, #tabs button, #timeline").evaluate_all(
            """(controls) => controls.filter((control) => {
              control.scrollIntoView({ block: "center" });
              const { x, y, width, height } = control.getBoundingClientRect();
              return !control.contains(document.elementFromPoint(x + width / 2, y + height / 2));
            }).map((control) => control.outerHTML)"""
        )
        assert covered == []


def test_the_slider_opens_at_the_end_and_fit_ends_following(page, blacked_out):
    show(page, blacked_out)
    assert page.input_value("#timeline") == page.get_attribute("#timeline", "max")
    choose(page, "Follow")
    page.click("#fit")
    assert page.is_checked("#orbit")
