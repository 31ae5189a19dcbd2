"""Starts the app on loopback and drives it with Chromium. The benchmarks use it too."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
PATIENCE = 120_000  # ms; a first run may have to compile
expect.set_options(timeout=PATIENCE)


@contextmanager
def running_app(*arguments, python=sys.executable, cwd=None, warm_up=True):
    """Yields the address and the process of a server that ends with the block."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [python, "-m", "tailscope_dashboard", *map(str, arguments), "--port", str(port), "--no-browser"]
    if "--data-dir" not in arguments:
        command.append("--no-autosave")
    process = subprocess.Popen(
        command, cwd=cwd, stdout=subprocess.DEVNULL, env=os.environ | {"TAILSCOPE_WARM_UP": str(int(warm_up))}
    )
    try:
        wait_until_listening(port, process)
        yield f"http://127.0.0.1:{port}", process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


def wait_until_listening(port, process):
    deadline = time.monotonic() + PATIENCE / 1000
    while process.poll() is None and time.monotonic() < deadline:
        try:
            return socket.create_connection(("127.0.0.1", port), 1).close()
        except OSError:
            time.sleep(0.05)
    raise RuntimeError("The app did not start.")


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*QUIET, LOOPBACK_ONLY])


class Visitor:
    """One browser with cookies of its own. It records any request that would leave the app."""

    def __init__(self, browser, address, size=(1366, 768), scheme="light"):
        self.address = address
        self.outside_requests = []
        context = browser.new_context(viewport={"width": size[0], "height": size[1]}, color_scheme=scheme)
        context.set_default_timeout(PATIENCE)
        context.on("request", self._note)
        self.page = context.new_page()

    def _note(self, request):
        if not request.url.startswith((self.address, "blob:", "data:")):
            self.outside_requests.append(request.url)

    def open(self, path=""):
        self.page.goto(f"{self.address}/{path}")
        self.page.locator("h1").first.wait_for()
        return self.settle()

    def go(self, title):
        """Change page by the navigation, as a user does."""
        self.page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click()
        expect(self.page.locator("h1").first).to_have_text("Tailscope" if title == "Start" else title)
        return self.settle()

    def settle(self):
        """Wait until the script has been idle for a moment, and fail on an exception."""
        idle = self.page.locator('[data-test-script-state="notRunning"]')
        while True:
            idle.wait_for()
            self.page.wait_for_timeout(400)
            if idle.count():
                break
        assert not self.page.get_by_test_id("stException").count(), "the page raised an exception"
        return self

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name).first.click()
        return self.settle()

    def type(self, label, value):
        field = self.page.get_by_role("spinbutton", name=label).first
        field.fill(str(value))
        field.press("Enter")
        return self.settle()

    def select(self, label, option):
        self.page.get_by_test_id("stSelectbox").filter(has_text=label).first.get_by_role("combobox").click()
        return self.click(option, "option")

    def upload(self, path):
        self.page.locator("input[type=file]").first.set_input_files(path)
        self.page.wait_for_timeout(300)
        self.page.locator(".arrivals [role=status]").wait_for(state="detached")
        self.page.wait_for_timeout(300)
        return self.settle()

    def metric(self, label):
        """The locator of the value under the first metric label with this text."""
        labelled = self.page.get_by_test_id("stMetricLabel").filter(has_text=label)
        return self.page.get_by_test_id("stMetric").filter(has=labelled).first.get_by_test_id("stMetricValue")

    def text(self):
        return self.page.get_by_test_id("stMain").inner_text()

    def screenshot(self, path, height=None):
        """Streamlit scrolls inside the window, so a whole page needs a taller one."""
        size = self.page.viewport_size
        if height:
            self.page.set_viewport_size({**size, "height": height})
            self.page.wait_for_timeout(700)
        self.page.screenshot(path=path)
        self.page.set_viewport_size(size)


class HeldAnswers:
    """Stands in for a busy server, whose answers come late. Make it before the first page opens."""

    def __init__(self, visitor):
        self.waiting = None
        visitor.page.route_web_socket("**/_stcore/stream", self._connect)

    def _connect(self, socket):
        self.socket = socket
        socket.connect_to_server().on_message(self._answer)

    def _answer(self, message):
        if self.waiting is None:
            self.socket.send(message)
        else:
            self.waiting.append(message)

    @contextmanager
    def held(self):
        self.waiting = []
        yield
        while self.waiting:
            self.socket.send(self.waiting.pop(0))
        self.waiting = None
