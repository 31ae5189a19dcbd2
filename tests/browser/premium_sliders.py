"""Holds a slider of the premium board with the mouse. The benchmark uses it too."""

FIGURES = '[class*="st-key-live-premium--"]'


def slider_named(page, label):
    return page.get_by_test_id("stSlider").filter(has_text=label)


def grab(page, label):
    """Press the thumb, and return a function that moves it to a share of the track."""
    slider = slider_named(page, label)
    slider.scroll_into_view_if_needed()
    track, thumb = slider.bounding_box(), slider.get_by_test_id("stSliderThumbValue").bounding_box()
    height = track["y"] + 0.7 * track["height"]
    page.mouse.move(thumb["x"] + thumb["width"] / 2, height)
    page.mouse.down()
    return lambda across: page.mouse.move(track["x"] + across * track["width"], height)


def value_of(page, label):
    return float(slider_named(page, label).locator("input[type=range]").input_value())


def figures(page):
    """The sentence and every metric that follows the sliders."""
    return [" ".join(text.split()) for text in page.locator(FIGURES).all_inner_texts()]
