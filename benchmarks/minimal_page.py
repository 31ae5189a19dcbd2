"""The yardstick for the browser benchmarks: a Streamlit page with one slider and one Plotly chart."""

import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def chart_page() -> None:
    import plotly.graph_objects as go
    import streamlit as st

    st.title("Chart")
    power = st.slider("Power", 0.0, 2.0, 1.0)
    st.metric("Largest", f"{99**power:.3g}")
    st.plotly_chart(go.Figure(go.Scatter(y=[x**power for x in range(100)])))


@contextmanager
def running_minimal_app() -> Iterator[str]:
    from tests.browser.driver import wait_until_listening

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    flags = [f"--server.port={port}", "--server.address=127.0.0.1", "--server.headless=true"]
    flags += ["--browser.gatherUsageStats=false", "--logger.level=error", "--server.fileWatcherType=none"]
    command = [sys.executable, "-m", "streamlit", "run", __file__, *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            wait_until_listening(port, server)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


if __name__ == "__main__":
    import streamlit as st

    start = st.Page(lambda: st.title("Tailscope"), title="Start", url_path="start", default=True)
    st.navigation([start, st.Page(chart_page, title="Chart")]).run()
