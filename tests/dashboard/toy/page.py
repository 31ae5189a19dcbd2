from tailscope_dashboard.topics.toy.topic import ToyChoices, section

from tailscope_dashboard.ui.controls import Controls
from tailscope_dashboard.ui.display import show_finding
from tailscope_dashboard.ui.frame import show_page


def draw(analysis):
    Controls(analysis, ToyChoices).number("rank", "Rank", 1, 10)
    show_finding(section(analysis).finding)


show_page("toy", draw)
