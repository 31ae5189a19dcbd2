from tailscope_dashboard.topics.tail.choices import TailChoices
from tailscope_dashboard.visitors import workspace
from tailscope_dashboard.visitors.cookie import COOKIE
from tests.dashboard.pages import checked, example, open_page, widget


def test_undo_and_redo_step_through_choices_and_readings():
    app = open_page("threshold", example("river"))
    here = workspace.VISITORS.workspace(app.session_state[COOKIE])

    def after(button):
        checked(app.button(button).click().run())
        return here.chosen.series.column, here.chosen.chosen(TailChoices).threshold

    for threshold in (90, 120):
        checked(widget(app, "number_input", "Threshold").set_value(threshold).run())
    here.read(here.chosen.source.with_options(column="precipitation"))
    app.run()
    assert [after("undo") for _ in range(2)] == [("flow", 120), ("flow", 90)]
    assert widget(app, "number_input", "Threshold").value == 90
    assert after("redo") == ("flow", 120)
    checked(widget(app, "number_input", "Threshold").set_value(100).run())
    assert app.button("redo").disabled


def test_idle_visitors_expire():
    now = [0.0]
    visitors = workspace.Visitors(lambda: now[0])
    idle, active = visitors.workspace("idle"), visitors.workspace("active")
    for now[0] in (0.6 * workspace.IDLE_SECONDS, 1.2 * workspace.IDLE_SECONDS):
        assert visitors.workspace("active") is active
    assert visitors.workspace("idle") is not idle


def test_the_longest_idle_visitor_gives_way_when_memory_is_full(monkeypatch):
    visitors = workspace.Visitors()
    held = {name: visitors.workspace(name) for name in "abc"}
    for each in held.values():
        each.open_example("danish")
    monkeypatch.setattr(workspace, "MOST_BYTES", 2.5 * held["a"].size_in_bytes)
    assert visitors.workspace("a") is held["a"]
    assert visitors.workspace("c") is held["c"]
    assert visitors.workspace("b") is not held["b"]


def test_opening_other_data_can_be_undone():
    here = workspace.Workspace()
    first = here.analysis("danish")
    here.open_example("river")
    here.open(here.previous)
    assert here.analysis("sp500") is first
