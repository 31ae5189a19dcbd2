"""Mouse work on the threshold plots."""


def line_of(page, panel):
    return page.locator(f'[data-panel="{panel}"] .threshold-line')


def point_in(page, panel, across, down=0.7):
    """Window coordinates of a point in a plot, given as shares of its width and height."""
    area = page.locator(f'[data-panel="{panel}"] .nsewdrag')
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=6)
    page.mouse.up()


def handle_of(page, panel):
    """Window coordinates of the middle of a plot's line."""
    box = line_of(page, panel).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag_line(page, panel, across, down=0.7):
    end = point_in(page, panel, across, down)
    drag(page, handle_of(page, panel), end)


def open_plots(visitor):
    """The Threshold page, once its last plot is drawn."""
    visitor.open("threshold")
    line_of(visitor.page, "series").wait_for()
    return visitor.page
