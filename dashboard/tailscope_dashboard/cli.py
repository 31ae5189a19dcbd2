"""The `tailscope` command: start the app, or write a report."""

import argparse
import http.client
import ipaddress
import os
import runpy
import socket
import sys
import threading
import time
import webbrowser
from contextlib import closing, suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from tailscope_dashboard.launch import AUTOSAVE_VARIABLE, FILE_VARIABLE
from tailscope_dashboard.report_command import existing_file, report

_FIRST_PORT = 8501
_EVERY_ADDRESS = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}  # and where this machine finds each
_COMMANDS = """commands:
  report                write a saved analysis's report, on its own or on new data,
                        without a browser (see: tailscope report --help)"""


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments[:1] == ["report"]:
        report(arguments[1:])
    else:
        _serve(arguments)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tailscope",
        usage="%(prog)s [options] [file]\n       %(prog)s report [options] saved_file",
        description="Start the Tailscope dashboard.",
        epilog=_COMMANDS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("file", nargs="?", type=existing_file, help="a data file or saved analysis to open")
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('tailscope')}")
    parser.add_argument("--port", type=int, help=f"default: the first free one from {_FIRST_PORT}")
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: this machine only)"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser window")
    # Scripts may have shortened --no-browser, from before another option began alike.
    parser.add_argument(
        "--n", "--no", "--no-", dest="no_browser", action="store_true", help=argparse.SUPPRESS
    )
    parser.add_argument(
        "--autosave",
        action=argparse.BooleanOptionalAction,
        help="keep each visitor's analyses on disk (default: only when listening on this machine alone)",
    )
    parser.add_argument(
        "--data-dir", type=Path, help="the folder to keep them in (default: your own data folder)"
    )
    return parser


def _serve(arguments: list[str]) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    ports = range(_FIRST_PORT, _FIRST_PORT + 50) if options.port is None else [options.port]
    port = next((port for port in ports if _is_free(options.host, port)), None)
    if port is None:
        parser.error(f"cannot listen on {options.host}, port {ports[0]}. Choose another --port or --host.")

    folder = autosave_folder(options.host, options.autosave, options.data_dir)
    os.environ[FILE_VARIABLE] = str(options.file or "")
    os.environ[AUTOSAVE_VARIABLE] = str(folder or "")
    host = _EVERY_ADDRESS.get(options.host, options.host)
    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    print(f"Tailscope is at {address}", flush=True)
    print(f"Analyses are kept in {folder}" if folder else "Analyses are kept in memory only", flush=True)
    if not options.no_browser and _can_show_a_browser():
        threading.Thread(target=_open_browser, args=(host, port, address), daemon=True).start()
    _run_streamlit(options.host, port)


def autosave_folder(host: str, wanted: bool | None, data_folder: Path | None) -> Path | None:
    """None for no automatic copies, which is the default where other machines can connect."""
    if not (_is_loopback(host) if wanted is None else wanted):
        return None
    return (data_folder or user_data_path("tailscope", appauthor=False)).resolve() / "autosave"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, OverflowError):
        return False
    return port > 0


def _can_show_a_browser() -> bool:
    """Without a screen, Python would start a text browser in this very terminal."""
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))


def _open_browser(host: str, port: int, address: str) -> None:
    while not _answers(host, port):
        time.sleep(0.1)
    webbrowser.open(address)


def _answers(host: str, port: int) -> bool:
    connection = http.client.HTTPConnection(host, port, timeout=5)
    with suppress(OSError, http.client.HTTPException), closing(connection):
        connection.request("GET", "/_stcore/health")
        return connection.getresponse().status == 200
    return False


def send_without_delay() -> None:
    """Streamlit's socket holds back small packets, which adds 40 ms to every answer.

    It has no public way to stop that. If its private one changes, answers are only slower.
    """
    try:
        server: Any = import_module("streamlit.web.server.starlette.starlette_server")
        bind = server._bind_socket
    except (ImportError, AttributeError):
        return

    def bind_without_delay(*arguments: Any, **keywords: Any) -> socket.socket:
        listener = bind(*arguments, **keywords)
        with suppress(AttributeError, OSError):
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # each connection inherits it
        return listener

    server._bind_socket = bind_without_delay


def _run_streamlit(host: str, port: int) -> None:
    send_without_delay()
    settings = {
        "server.address": host,
        "server.port": port,
        "server.headless": True,
    }
    # To greet on a public address, Streamlit asks a web service for the machine's outside IP. The option is
    # undocumented, and as a variable it cannot stop a release that lacks it.
    os.environ["STREAMLIT_LOGGER_HIDE_WELCOME_MESSAGE"] = "true"
    flags = [f"--{name}={value}" for name, value in settings.items()]
    sys.argv = ["streamlit", "run", str(Path(__file__).with_name("server.py")), *flags]
    runpy.run_module("streamlit", run_name="__main__")
