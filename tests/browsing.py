"""The viewer's server as a process, and its page in Chromium."""

import contextlib
import signal
import subprocess

import cv2
import numpy as np
from harness import PLUMBLINE

SIZE = {"width": 1100, "height": 640}
CHROMIUM = {
    "executable_path": "/usr/bin/chromium",
    "args": [
        "--use-angle=swiftshader",
        "--enable-unsafe-swiftshader",
        "--disable-quic",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
}


@contextlib.contextmanager
def serving(*arguments, status=0):
    """Gives the process, with the address that it has printed as `url`."""
    command = [PLUMBLINE, *map(str, arguments), "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, errors="replace") as process:
        try:
            process.url = next(line for line in process.stderr if "viewer at" in line).split()[-1]
            if arguments[0] == "view":
                next(line for line in process.stderr if "Ctrl-C ends it" in line)
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=60)
        assert process.returncode == status


def wait_until_drawn(page):
    page.wait_for_selector("#state:text-is('finished')")
    page.wait_for_selector("#scene[aria-busy=false]")


def scene(page):
    """The pixels between the panels."""
    page.wait_for_selector("#scene[aria-busy=false]")
    png = page.screenshot(clip={"x": 300, "y": 0, "width": 450, "height": 560})
    return cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR).astype(int)


def changed_share(before, after):
    return (np.abs(after - before).max(axis=2) > 20).mean()


def counts(page):
    return dict(zip(page.locator("dt").all_text_contents(), page.locator("dd").all_text_contents(), strict=True))


def show(page, result):
    page.goto((result.out / "index.html").as_uri())
    wait_until_drawn(page)


def choose(page, label):
    page.locator(f"label:text-is('{label}')").click()
