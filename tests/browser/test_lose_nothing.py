"""Uploads and analyses that outlast a change of page, a reload and a crash."""

import time

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tailscope_dashboard.exports.saved_file import open_analysis
from tailscope_dashboard.topics.tail.choices import tail_of
from tests.browser.driver import PATIENCE, HeldAnswers, Visitor, running_app


def claims_file(folder, rows):
    path = folder / "my_claims.csv"
    pd.DataFrame({"claim": 1000 * np.random.default_rng(0).pareto(3, rows)}).to_csv(path, index=False)
    return path


def wait_for_a_copy(folder, threshold):
    deadline = time.monotonic() + PATIENCE / 1000
    while time.monotonic() < deadline:
        for path in folder.glob("autosave/*/*.tailscope"):
            if tail_of(open_analysis(path.read_bytes())).threshold == threshold:
                return
        time.sleep(0.5)
    pytest.fail("The analysis was never saved.")


def test_a_killed_server_gives_the_same_browser_its_figures_and_another_nothing(browser, tmp_path):
    with running_app("--data-dir", tmp_path, warm_up=False) as (address, process):
        owner = Visitor(browser, address).open("data").upload(claims_file(tmp_path, 2000))
        before = owner.go("Threshold").type("Threshold", 1234).metric("99% VaR").inner_text()
        wait_for_a_copy(tmp_path, 1234)
        process.kill()
    cookies = [cookie for cookie in owner.page.context.cookies() if cookie["expires"] > 0]
    owner.page.context.close()

    with running_app("--data-dir", tmp_path, warm_up=False) as (address, _):
        stranger = Visitor(browser, address)
        assert "my_claims" not in stranger.open().text()
        assert "my_claims" not in stranger.go("Threshold").text()
        stranger.page.context.close()

        owner = Visitor(browser, address)
        owner.page.context.add_cookies(cookies)  # those that a closed browser keeps
        assert "my_claims.csv" in owner.open().text()
        assert owner.go("Threshold").metric("99% VaR").inner_text() == before
        assert "my_claims" not in owner.go("Start").click("Forget").text()
        assert [path for path in tmp_path.glob("autosave/*/*") if "my_claims" in path.name] == []
        owner.page.context.close()


def choose_and_hold(visitor, path):
    """Chooses the file, and holds its transfer until the returned route is let go."""
    held = []
    visitor.page.route("**/tailscope/upload/**", lambda route: held.append(route))
    visitor.open("data").page.locator("input[type=file]").first.set_input_files(path)
    while not held:
        visitor.page.wait_for_timeout(20)
    return held[0]


def test_a_large_file_arrives_although_its_page_is_left_at_once(visitor, tmp_path):
    visitor.open("data").page.locator("input[type=file]").first.set_input_files(
        claims_file(tmp_path, 400_000)
    )
    visitor.page.get_by_test_id("stSidebarNav").get_by_role("link", name="Threshold").click()
    expect(visitor.page.locator("h1")).to_have_text("Threshold")
    expect(visitor.page.locator(".st-key-page_head")).to_contain_text("my_claims.csv")


def test_a_slow_file_arrives_on_a_page_that_was_drawn_without_it(visitor, tmp_path):
    transfer = choose_and_hold(visitor, claims_file(tmp_path, 500))
    assert "Sending my_claims.csv" in visitor.go("Threshold").text()
    transfer.continue_()
    expect(visitor.page.locator(".st-key-page_head")).to_contain_text("my_claims.csv")


def test_a_file_that_arrives_during_a_change_of_page_does_not_cancel_it(visitor, tmp_path):
    answers = HeldAnswers(visitor)
    transfer = choose_and_hold(visitor, claims_file(tmp_path, 500))
    with answers.held():
        visitor.page.get_by_test_id("stSidebarNav").get_by_role("link", name="Threshold").click()
        with visitor.page.expect_response("**/tailscope/upload/**"):
            transfer.continue_()
        visitor.page.wait_for_timeout(500)
    expect(visitor.settle().page.locator(".st-key-page_head")).to_contain_text("my_claims.csv")
    assert visitor.settle().page.locator("h1").inner_text() == "Threshold"


def test_a_file_that_does_not_arrive_is_named(visitor, tmp_path):
    transfer = choose_and_hold(visitor, claims_file(tmp_path, 500))
    visitor.go("Threshold")
    transfer.abort()
    expect(visitor.page.get_by_test_id("stMain")).to_contain_text("my_claims.csv did not arrive")


def test_a_file_cut_off_by_a_reload_is_named(visitor, tmp_path):
    choose_and_hold(visitor, claims_file(tmp_path, 500))
    expect(visitor.open("threshold").page.get_by_test_id("stMain")).to_contain_text(
        "my_claims.csv did not arrive"
    )


def test_the_preview_route_answers_only_its_own_visitor_and_checks_input(visitor, browser, address):
    page = visitor.open("threshold").page
    with page.expect_request("**/tailscope/preview/**") as asked:
        page.locator(".threshold-line").first.press("ArrowRight")
    route, values = asked.value.url, asked.value.post_data_json
    assert page.request.post(route, data=values).json()["metrics"]

    name = next(iter(values))
    for bad in ({name: 1e300}, {name: "1"}, {"other": 1}, [], f'{{"{name}": NaN}}'.encode(), b"[" * 5000):
        assert page.request.post(route, data=bad).status == 400
    stranger = Visitor(browser, address).open()
    assert stranger.page.request.post(route, data=values).status == 404
    stranger.page.context.close()
