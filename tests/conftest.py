import pytest
from browsing import CHROMIUM, SIZE
from harness import Recording, plumbline, run


@pytest.fixture(scope="session")
def room(tmp_path_factory):
    """One second of the simulated room. Tests leave it as it is."""
    path = tmp_path_factory.mktemp("room")
    plumbline("simulate", "room", "-o", path, "--frames", 30)
    return Recording(path)


@pytest.fixture(scope="session")
def mapped(room, tmp_path_factory):
    """The room, run with default options."""
    return run(room.path, tmp_path_factory.mktemp("mapped"))


@pytest.fixture(scope="session")
def scanned(room, tmp_path_factory):
    """The room, with its scan and its COLMAP model."""
    return run(room.path, tmp_path_factory.mktemp("scanned"), "--scan", "--colmap")


@pytest.fixture(scope="session")
def trio(room, tmp_path_factory):
    """Three frames, to be written in other formats. Tests leave them as they are."""
    return room.copy(tmp_path_factory.mktemp("trio") / "recording", 3)


@pytest.fixture(scope="session")
def fused(trio):
    """What those three fuse to."""
    return trio.fuse()


@pytest.fixture(scope="session")
def pairs(tmp_path_factory):
    """A few stereo frames in the EuRoC layout. Tests leave them as they are."""
    path = tmp_path_factory.mktemp("pairs")
    plumbline("simulate", "room", "--sensor", "stereo", "-o", path, "--frames", 4)
    return path


@pytest.fixture(scope="session")
def paired(pairs, tmp_path_factory):
    """Those, tracked."""
    return run(pairs, tmp_path_factory.mktemp("paired"), "--map", "none", "--no-imu")


@pytest.fixture
def short(room, tmp_path):
    """Enough frames to read and fuse."""
    return room.copy(tmp_path / "recording", 5)


@pytest.fixture
def moving(room, tmp_path):
    """Enough frames to tell a right trajectory from a wrong one."""
    return room.copy(tmp_path / "recording", 16)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright  # The Python of the ROS tests, which read this file too, has none.

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(**CHROMIUM)


@pytest.fixture
def page(browser):
    """It has to end without an error, and to have asked for nothing from elsewhere."""
    page = browser.new_page(viewport=SIZE)
    page.set_default_timeout(120_000)
    errors, urls = [], []
    page.on("pageerror", errors.append)
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("request", lambda request: urls.append(request.url))
    yield page
    page.close()
    assert errors == []
    assert {url for url in urls if not url.startswith((urls[0], "data:"))} == set()
