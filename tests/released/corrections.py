"""The figures that each release got wrong. Under each reason: their places, and the right values."""

CORRECTIONS = {
    "0_1": {},
    "0_2": {
        "A copy of a Series keeps its typed period, so it gives the level of the original": {
            "records/levels/in_seconds": 317.4634,
        },
        "EQD on a Series gives what it gives on the array, as it did in 0.1": {
            "tails/eqd_of_series/threshold": 3131.777,
            "tails/eqd_of_series/n_exceedances": 680,
            "tails/eqd_of_series/warnings": "",
        },
        "Stale prices are left out of the volatility, so the fit and the forecast agree": {
            "forecasts/suspended/value_at_risk": 0.032167,
            "forecasts/suspended/expected_shortfall": 0.035826,
            "forecasts/suspended/volatility": 0.011733,
            "volatility/suspended/value_at_risk": 0.032165,
            "volatility/suspended/warnings": "stale_values",
        },
        "The search for strict states runs to the optimum that hmmlearn finds": {
            "regimes/claims/probability/1": 0.028113,
            "regimes/claims/n_stressed": 63,
            "report_command/new/topics/regimes/A calm spell lasts/0": 41.551,
            "report_command/new/topics/regimes/A stressed spell lasts/0": 1.0855,
            "report_command/new/changed/regimes: A calm spell lasts/0": 39.952,
            "report_command/new/changed/regimes: A calm spell lasts/1": 41.551,
            "report_command/new/changed/regimes: A stressed spell lasts/0": 1.1522,
            "report_command/new/changed/regimes: A stressed spell lasts/1": 1.0855,
        },
    },
}
