from tailscope_dashboard.components.page import show_page

show_page("Portfolio", lambda analysis: None, example="sp500", topic="portfolio", threshold=False)
