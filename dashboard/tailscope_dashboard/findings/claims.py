from tailscope_dashboard.findings.parts import Topic

CLAIMS = Topic("claims", "Adjust claims", lambda analysis: None)
