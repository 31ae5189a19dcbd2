"""The installed product, not the checkout, runs the main job."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.browser.driver import Visitor, running_app
from tests.browser.test_threshold import AT_TEN, expect_figures
from tests.reference import data_file

ROOT = Path(__file__).parents[2]


def pip(command, *arguments):
    options = ["-q", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([sys.executable, "-m", "pip", command, *options, *map(str, arguments)], check=True)


def built_wheel(folder):
    pip("wheel", "-w", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("Installing from git needs a git checkout.")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("origin", [built_wheel, git_url])
def test_an_install_runs_the_main_job_outside_the_checkout(origin, browser, tmp_path, monkeypatch):
    pip("install", "--target", tmp_path / "site", origin(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    where = "import tailscope as a, tailscope_dashboard as b; print(a.__file__, b.__file__)"
    assert subprocess.check_output([sys.executable, "-c", where], text=True).count(str(tmp_path)) == 2

    with running_app(data_file("danish_fire.csv"), cwd=tmp_path, warm_up=False) as (address, _):
        visitor = Visitor(browser, address).open().go("Threshold").type("Threshold", 10)
        assert "danish_fire.csv" in visitor.text()
        expect_figures(visitor, AT_TEN)
        visitor.page.locator('[data-panel="hill"] .threshold-line').wait_for()
        visitor.page.context.close()
