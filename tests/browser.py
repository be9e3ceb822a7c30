"""Starts the viewer, asks it questions, and drives its page in headless Chromium."""

import http.client
import io
import json
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, urlsplit

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright
from support import OCTWEAVE, skip

#: WebGL on the processor, so that every machine draws the same pixels.
SOFTWARE_GL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
#: The colour behind everything in a pane.
BACKGROUND = (247, 248, 250)


def unpack(data):
    length = int.from_bytes(data[:4], "little")
    packet, offset = json.loads(data[4 : 4 + length]), 4 + length
    for name, kind, size in packet.pop("arrays"):
        dtype = {"u8": "u1", "i8": "i1", "u32": "<u4", "f32": "<f4"}[kind]
        packet[name] = np.frombuffer(data[offset : offset + size], dtype)
        offset += -(-size // 4) * 4
    assert offset == len(data)
    return packet


class Viewer:
    def __init__(self, process, url):
        self.process, self.url = process, url
        self.port, self.path = urlsplit(url).port, urlsplit(url).path

    def get(self, path, method="GET", **headers):
        """The status and the content."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request(method, path, headers=headers)
        with connection.getresponse() as response:
            return response.status, response.read()

    def route(self, ask, **query):
        return f"{self.path}data?{quote(json.dumps({'ask': ask, **query}))}"

    def ask(self, ask, **query):
        status, data = self.get(self.route(ask, **query))
        assert status == 200, data
        return unpack(data)

    def refusal(self, ask, **query):
        status, data = self.get(self.route(ask, **query))
        assert status != 200
        return status, data.decode()

    def peak(self):
        """The most memory that it has taken, in bytes."""
        return 1024 * int(
            Path(f"/proc/{self.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]
        )

    def field(self, name, layer=0):
        return [field["name"] for field in self.ask("describe")["layers"][layer]["fields"]].index(
            name
        )


@contextmanager
def viewing(*arguments):
    flags = [] if "--no-browser" in arguments else ["--no-browser"]
    command = [OCTWEAVE, "view", *flags, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            url = process.stdout.readline().strip()
            assert url, process.stderr.read()
            yield Viewer(process, json.loads(url)["url"] if "--json" in arguments else url)
        finally:
            process.terminate()
        assert "panicked" not in process.stderr.read()


@contextmanager
def chromium(flags=SOFTWARE_GL):
    program = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or skip("Chromium is not installed")
    )
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-quic", *flags])
        yield browser
        browser.close()


class Tab:
    """A page, with every error that it has logged and every address that it has asked for."""

    def __init__(self, browser, size=(1280, 760)):
        self.page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        self.page.set_default_timeout(120_000)
        self.errors, self.requests = [], []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", self.log)
        self.page.on("request", lambda request: self.requests.append(request.url))

    def log(self, message):
        is_refusal = "Failed to load resource" in message.text
        if (
            message.type == "error"
            and not is_refusal
            or "WebGL:" in message.text
            or "GL_INVALID" in message.text
        ):
            self.errors.append(message.text)

    def open(self, url, **state):
        settings = "&".join(f"{name}={quote(json.dumps(value))}" for name, value in state.items())
        self.page.goto("about:blank")
        self.page.goto(f"{url}#{settings}" if state else url)
        return self.settle()

    def settle(self):
        """Waits until all that the view needs has come and has been drawn."""
        self.page.locator("#status[data-state=ready], #cover[role=alert]").first.wait_for(
            state="attached"
        )
        assert not self.errors
        return self

    def control(self, label):
        return self.page.get_by_label(label, exact=True)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        return self.settle()

    def type(self, label, text):
        self.control(label).fill(str(text))
        self.control(label).press("Enter")
        return self.settle()

    def choose(self, label, option):
        self.control(label).select_option(label=option)
        return self.settle()

    def tick(self, label, is_on=True):
        self.control(label).set_checked(is_on)
        return self.settle()

    def pane(self, name):
        return self.page.locator(f"#pane-{name}")

    def spot(self, name, x=0.5, y=0.5):
        """The page's pixel at a share of a pane's width and height."""
        box = self.pane(name).bounding_box()
        return box["x"] + x * box["width"], box["y"] + y * box["height"]

    def click(self, *spot):
        self.page.mouse.click(*self.spot(*spot))
        return self.settle()

    def drag(self, start, move, button="left"):
        self.page.mouse.move(*start)
        self.page.mouse.down(button=button)
        self.page.mouse.move(start[0] + move[0], start[1] + move[1], steps=3)
        self.page.mouse.up(button=button)
        return self.settle()

    def pixels(self, name):
        """What the screen shows of a pane, indexed by row and column."""
        self.settle()
        data = self.page.screenshot(clip=self.pane(name).bounding_box())
        return np.asarray(Image.open(io.BytesIO(data)).convert("RGB")).astype(int)

    def facts(self):
        """What the panel says of the clicked point."""
        names, values = (
            self.page.locator(f"#picked {tag}").all_inner_texts() for tag in ("dt", "dd")
        )
        return dict(zip(names, values, strict=True))

    def download(self, button):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=button, exact=True).click()
        started.value.save_as(started.value.suggested_filename)
        self.settle()
        return started.value.suggested_filename
