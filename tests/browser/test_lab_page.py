from playwright.sync_api import expect

from tailscope.studies.planning import STUDIES

TRUE_GREEN = "rgb(0, 158, 115)"
PRESET_REPEATS = {study.title: study.repeats for study in STUDIES.values()}


def test_from_a_study_to_its_sample_and_the_forests_threshold(visitor):
    page = visitor.page
    visitor.open().page.get_by_test_id("stSidebarNav").get_by_role("link", name="Lab").click()
    expect(visitor.metric("MLE: RMSE")).to_be_visible()

    # A long study shows its first repeats, and keeps them when it is stopped.
    field = page.locator("[data-stale=false]").get_by_role("spinbutton", name="Repeats").first
    visitor.settle().type("Repeats", 2000)
    page.get_by_role("button", name="Run the study").click()
    expect(page.get_by_role("heading", name="of 2,000 repeats")).to_be_visible()
    page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
    expect(page.get_by_text("Stopped. Your settings are kept.")).to_be_visible()
    expect(page.get_by_role("heading", name="of 2,000 repeats")).to_be_visible()

    # Each study shows its own settings, also when the one before is still running.
    for study in ("Tail regression", "Estimators"):
        page.get_by_test_id("stButtonGroup").get_by_text(study).click()
        expect(field).to_have_value(str(PRESET_REPEATS[study]))
    visitor.type("Repeats", 1_000_000)
    expect(page.get_by_text("This study would take about")).to_be_visible()
    visitor.type("Repeats", 3).click("Run the study")
    expect(visitor.metric("MLE: RMSE")).to_be_visible()

    visitor.click("Open a sample", "tab").click("Open it on the Threshold page")
    expect(page.get_by_text("Simulated: Generalised Pareto")).to_be_visible()
    expect(page.locator(f'[data-panel="shape"] .js-line[style*="{TRUE_GREEN}"]')).to_be_attached()
    page.get_by_test_id("stButtonGroup").get_by_text("Forest").click()
    expect(page.get_by_role("heading", name="by the fit above")).to_be_visible()

    visitor.go("Lab")
    expect(visitor.metric("MLE: RMSE")).to_be_visible()
