"""VaR that follows covariates."""
