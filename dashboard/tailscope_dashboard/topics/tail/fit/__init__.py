"""The tail's headline, with block maxima and a Bayesian fit beside it."""
