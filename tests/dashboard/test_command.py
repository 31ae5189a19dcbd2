import os
import socket
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import pytest
from streamlit.web.server.starlette import starlette_server

from tailscope_dashboard.cli import autosave_folder, main, send_without_delay

# Stands in for a browser: it fetches the page that it is given, and keeps it.
OPENER = """import sys, pathlib, urllib.request
page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(sys.argv[1]).read()
pathlib.Path(__file__).with_name("opened").write_bytes(page)
"""


def opened_page(folder, *flags):
    """What the stand-in was shown, or None if a running server never called it."""
    (folder / "opener.py").write_text(OPENER)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "tailscope_dashboard", "--port", str(port), "--no-autosave", *flags]
    browser = f'"{Path(sys.executable).as_posix()}" "{(folder / "opener.py").as_posix()}" %s'
    opened = folder / "opened"
    with subprocess.Popen(
        command, env=os.environ | {"BROWSER": browser}, stdout=subprocess.DEVNULL
    ) as server:
        try:
            assert wait_until(lambda: is_listening(port), 120)
            wait_until(lambda: opened.exists() and opened.read_bytes(), 3 if flags else 120)
        finally:
            server.terminate()
    return opened.read_text(encoding="utf-8") if opened.exists() else None


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


def test_the_browser_opens_once_the_server_answers(tmp_path):
    assert "<html" in opened_page(tmp_path)


def test_the_servers_connections_send_small_answers_at_once(monkeypatch):
    monkeypatch.setattr(starlette_server, "_bind_socket", starlette_server._bind_socket)
    send_without_delay()
    with starlette_server._bind_socket("127.0.0.1", 0, 1) as listener:
        listener.setblocking(True)
        with socket.create_connection(listener.getsockname()), listener.accept()[0] as connection:
            assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize("module", [None, SimpleNamespace()], ids=["moved", "renamed"])
def test_the_server_starts_without_streamlits_private_way_to_its_socket(module, monkeypatch):
    started = []
    monkeypatch.setitem(sys.modules, starlette_server.__name__, module)
    monkeypatch.setattr("runpy.run_module", lambda name, **_: started.append([name, sys.argv[1]]))
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setattr(os, "environ", dict(os.environ))
    main(["--no-browser", "--no-autosave"])
    assert started == [["streamlit", "run"]]


def test_no_browser_opens_none(tmp_path):
    assert opened_page(tmp_path, "--no-browser") is None


@pytest.mark.parametrize(
    ("flag", "text"), [("--version", f"tailscope {version('tailscope')}"), ("--help", "commands:\n  report")]
)
def test_the_command_describes_itself(flag, text, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    assert text in capsys.readouterr().out


@pytest.mark.parametrize(
    ("host", "asked", "saves"),
    [
        ("127.0.0.1", None, True),
        ("localhost", None, True),
        ("::1", None, True),
        ("127.0.0.1", False, False),
        ("0.0.0.0", None, False),
        ("risk.example", None, False),
        ("0.0.0.0", True, True),
    ],
)
def test_autosave_is_the_default_on_this_machine_only(host, asked, saves, tmp_path):
    assert (autosave_folder(host, asked, tmp_path) is not None) == saves
