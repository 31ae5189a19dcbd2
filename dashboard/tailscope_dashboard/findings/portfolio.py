from tailscope_dashboard.findings.parts import Topic

PORTFOLIO = Topic("portfolio", "Portfolio", lambda analysis: None)
