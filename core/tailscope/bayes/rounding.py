"""Keeps a seed's draws the same when the data change only in their units."""

import numpy as np

from tailscope.checks import Floats

_BITS = 2.0**26  # half of a float's digits: far above its rounding error, and far below any sampling error


def without_rounding_noise(values: Floats) -> Floats:
    """Round to about eight digits. A chain would otherwise amplify a change in the last bit."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * _BITS) / _BITS, exponent)
