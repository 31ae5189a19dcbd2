"""The `tailscope` command: start the app, or write a report."""

import argparse
import os
import socket
import sys
from pathlib import Path

from tailscope_dashboard.report_command import existing_file, report

FILE_VARIABLE = "TAILSCOPE_OPEN"  # how the file named on the command line reaches the pages
_FIRST_PORT = 8501


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments[:1] == ["report"]:
        report(arguments[1:])
    else:
        _serve(arguments)


def _serve(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="tailscope",
        description="Start the Tailscope dashboard.",
        epilog="To write a report without a browser: tailscope report SAVED_FILE -o report.html",
    )
    parser.add_argument("file", nargs="?", type=existing_file, help="a data file or saved analysis to open")
    parser.add_argument("--port", type=int, help=f"default: the first free one from {_FIRST_PORT}")
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: this machine only)"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser window")
    options = parser.parse_args(arguments)

    ports = range(_FIRST_PORT, _FIRST_PORT + 50) if options.port is None else [options.port]
    port = next((port for port in ports if _is_free(options.host, port)), None)
    if port is None:
        parser.error(f"cannot listen on {options.host}, port {ports[0]}. Choose another --port or --host.")
    os.environ[FILE_VARIABLE] = str(options.file or "")
    has_screen = sys.platform != "linux" or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ

    from streamlit.web.cli import main as streamlit

    settings = {
        "server.address": options.host,
        "server.port": port,
        "server.headless": options.no_browser or not has_screen,
        # Left to itself on a public address, Streamlit asks a web service for the machine's outside IP.
        "logger.hideWelcomeMessage": True,
    }
    print(
        f"Tailscope is at http://{'localhost' if options.host in ('0.0.0.0', '::') else options.host}:{port}",
        flush=True,
    )
    streamlit(
        ["run", str(Path(__file__).with_name("server.py")), *(f"--{k}={v}" for k, v in settings.items())]
    )


def _is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, OverflowError):
        return False
    return port > 0
