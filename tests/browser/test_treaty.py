"""From uploaded claims and exposure to a priced programme, and out again."""

import re
import runpy
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import tailscope as ts
from tailscope_dashboard.model.numerals import number
from tests.browser.driver import Visitor
from tests.browser.test_journey import download
from tests.core.claims import books

FIGURES = ("Programme premium", "Expected ceded loss", "Burning cost", "Layer 1 premium", "Layer 2 premium")


def write_files(folder):
    book = books.simulated_book(books.SIZES["Lomax, shape 0.5"], np.random.default_rng(0))
    claims = pd.DataFrame({"Claim": book.losses, "Capped": book.censored.astype(int)})
    claims.to_csv(folder / "claims.csv", index_label="Date")
    years = pd.DataFrame(
        {"Exposure": pd.Series(books.EXPOSURE | {2026: 100}), "Reported": pd.Series(books.REPORTED)}
    )
    years.insert(0, "Index", 1.07 ** (years.index - 2011))
    years.to_csv(folder / "years.csv", index_label="Year")
    return book


def read_figures(visitor):
    return {label: visitor.metric(label).inner_text() for label in FIGURES}


def test_a_programme_has_the_same_figures_when_reopened_in_the_workbook_and_from_the_script(
    visitor, browser, address, tmp_path
):
    book = write_files(tmp_path)
    visitor.open("data").upload(tmp_path / "claims.csv").go("Adjust claims").upload(tmp_path / "years.csv")
    expect(visitor.page.locator("h4")).to_contain_text("At 2026 prices")
    visitor.go("Reinsurance").type("Exact retention", 15).type("Exact limit", 15).click("Terms and layers")
    visitor.type("Reinstatements", 2).click("Add a layer")
    expect(visitor.page.locator("h4").first).to_contain_text("The programme of 2 layers")
    visitor.page.keyboard.press("Escape")
    figures = read_figures(visitor.settle())
    visitor.go("Save and report")
    saved, workbook, script = (
        download(visitor, label, tmp_path) for label in ("Save the analysis", "Workbook", "Python script")
    )

    other = Visitor(browser, address).open("save").upload(saved)
    expect(other.page.locator("h1")).to_have_text("Summary")
    assert read_figures(other.go("Reinsurance")) == figures
    other.page.context.close()

    sheet = pd.read_excel(workbook, "1 Summary", header=3, engine="calamine")
    cells = sheet[sheet["Topic"] == "Reinsurance"].set_index("Figure")["Value"]
    assert {label: number(cells[label]) for label in FIGURES} == figures

    with chdir(tmp_path):
        names = runpy.run_path(script)
    premiums = [layer.premium for layer in names["layers"]]
    assert premiums == pytest.approx([cells["Layer 1 premium"], cells["Layer 2 premium"]], rel=1e-9)
    assert names["programme"].expected["ceded"] == pytest.approx(cells["Expected ceded loss"], rel=1e-9)

    by_hand = ts.price_layer(
        ts.adjust_claims(book.losses, books.INFLATION, 2026),
        names["threshold"],
        30,
        30,
        censored=book.censored,
        reporting_threshold=np.floor(100 * book.losses.min()) / 100 * 1.07**15,
        exposure=books.EXPOSURE,
        next_exposure=100,
        reported=books.REPORTED,
        rate_cv="auto",
        reinstatements=2,
    )
    assert premiums[1] == pytest.approx(by_hand.premium, rel=1e-4)


def test_the_figures_follow_retention_and_limit_while_the_mouse_is_down(visitor):
    page, premium = visitor.open("reinsurance").page, visitor.metric("Layer premium")
    for name, dearer in (("Retention", False), ("Limit", True)):
        slider = page.get_by_test_id("stSlider").filter(has_text=re.compile(f"^{name}"))
        typed = page.get_by_role("spinbutton", name=f"Exact {name.lower()}")
        stored, seen = typed.input_value(), [premium.inner_text()]
        thumb, track = slider.get_by_test_id("stSliderThumbValue").bounding_box(), slider.bounding_box()
        x, y = thumb["x"] + thumb["width"] / 2, track["y"] + 0.7 * track["height"]
        page.mouse.move(x, y)
        page.mouse.down()
        for step in (1, 2):
            page.mouse.move(x + 20 * step, y)
            amount = slider.get_by_test_id("stSliderThumbValue").inner_text()
            expect(page.locator("h4").first).to_contain_text(
                f"of {amount} " if dearer else f"above {amount} "
            )
            seen.append(premium.inner_text())
        assert typed.input_value() == stored
        prices = [float(text) for text in seen]
        assert prices == sorted(set(prices), reverse=not dearer)
        page.mouse.up()
        expect(typed).to_have_value(amount)
        visitor.settle()
        assert premium.inner_text() == seen[-1]
