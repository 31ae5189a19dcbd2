"""Series whose truth is known."""

import numpy as np

# omega, alpha, beta and the probability of staying
CALM, STRESSED = (0.03, 0.04, 0.85, 0.99), (0.6, 0.10, 0.80, 0.98)


def innovations(rng, size, dof=None):
    return rng.standard_normal(size) if dof is None else rng.standard_t(dof, size) * np.sqrt(1 - 2 / dof)


def garch_with_volatility(rng, n, omega=0.03, alpha=0.09, beta=0.88, gamma=0.0, dof=None):
    shocks, volatility = innovations(rng, n, dof).tolist(), []
    variance = omega / (1 - alpha - beta - gamma / 2)
    for z in shocks:
        volatility.append(variance**0.5)
        variance = omega + ((alpha + gamma * (z > 0)) * z * z + beta) * variance
    return np.multiply(volatility, shocks), np.array(volatility)


def garch(rng, n, **parameters):
    return garch_with_volatility(rng, n, **parameters)[0]


def switching_garch(rng, n, dofs=(None, None)):
    """Losses, and whether each was in the stressed state."""
    omega, alpha, beta, stay = np.array([CALM, STRESSED]).T
    shocks = [innovations(rng, n, dof) for dof in dofs]
    variances, state = omega / (1 - alpha - beta), 0
    losses, states = np.empty(n), np.empty(n, bool)
    for t, chance in enumerate(rng.random(n)):
        state = state if chance < stay[state] else 1 - state
        losses[t], states[t] = np.sqrt(variances[state]) * shocks[state][t], state
        variances = omega + alpha * losses[t] ** 2 + beta * variances
    return losses, states
