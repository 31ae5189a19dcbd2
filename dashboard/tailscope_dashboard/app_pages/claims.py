from tailscope_dashboard.components.page import show_page

show_page("Adjust claims", lambda analysis: None, example="danish", topic="claims", threshold=False)
