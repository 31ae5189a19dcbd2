"""The `tailscope` command."""

import argparse
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(prog="tailscope")
    parser.add_argument("--port", type=int, default=8501)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--no-browser", action="store_true")
    options = parser.parse_args()
    from streamlit.web.cli import main as streamlit

    server = str(Path(__file__).with_name("server.py"))
    streamlit(["run", server, f"--server.port={options.port}", f"--server.address={options.host}"])
