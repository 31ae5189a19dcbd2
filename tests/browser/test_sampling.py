from playwright.sync_api import expect


def chart(visitor, title):
    return visitor.page.locator(f'[data-chart^="{title}"]')


def test_the_sampler_runs_and_shows_its_shrinkage_and_trace_plots(visitor):
    page = visitor.open("groups").page
    expect(visitor.metric("Sampling")).to_have_text("Sound")
    expect(chart(visitor, "Shrinkage").locator(".ytick")).to_have_count(16)
    expect(chart(visitor, "Shrinkage")).to_contain_text("Population mean")

    visitor.click("Sampler", "tab")
    expect(chart(visitor, "Trace").locator(".scatterlayer .js-line")).to_have_count(
        4 * 4 * 2
    )  # parameters, chains, panels

    visitor.click("Sampler and prior")
    expect(page.get_by_role("spinbutton", name="Chains")).to_have_value("4")
    visitor.type("Chains", 2)
    expect(chart(visitor, "Trace").locator(".scatterlayer .js-line")).to_have_count(4 * 2 * 2)

    visitor.type("Draws", 100_000)
    page.keyboard.press("Escape")
    visitor.settle()
    page.get_by_role("button", name="Run the sampler").click()
    page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
    expect(page.get_by_text("Stopped. Your settings are kept.")).to_be_visible()


def test_one_groups_threshold_can_be_changed(visitor):
    page = visitor.open("groups").page
    expect(visitor.metric("Exceedances")).to_have_text("365")
    visitor.click("Thresholds")
    grid = page.get_by_test_id("stPopoverBody").get_by_test_id("stDataFrame")
    grid.dblclick(position={"x": 240, "y": 52})
    editor = page.locator("#portal input")
    editor.fill("1000000")
    editor.press("Enter")
    expect(visitor.metric("Exceedances")).to_have_text("354")
    expect(page.get_by_text("No loss exceeds the threshold in KY · head")).to_be_visible()
