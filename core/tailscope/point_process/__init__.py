"""Exceedances as a Poisson process whose parameters follow covariates."""
