"""SEIR's daily onsets as SciPy's users would compute them: by odeint, and by a Numba-compiled integrator."""

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.integrate import odeint

Vector = NDArray[np.float64]

SIGMA, GAMMA = 1 / 4, 1 / 5
RELATIVE, ABSOLUTE = 1e-6, 1e-8

# Dormand and Prince (1980), with the dense output of Hairer, Norsett and Wanner, II.6.
NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
DENSE = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)


def odeint_onsets(beta: float, seed: float, people: float, days: int) -> Vector:
    def rates(state: Vector, _: float) -> tuple[float, float, float, float]:
        susceptible, exposed, infectious, _onsets = state
        infection, onset = beta * susceptible * infectious / people, SIGMA * exposed
        return -infection, infection - onset, onset - GAMMA * infectious, onset

    states = odeint(rates, [people - seed, 0, seed, 0], np.arange(days + 1), rtol=RELATIVE, atol=ABSOLUTE)
    return np.asarray(np.diff(states[:, 3]))


@njit(cache=False)
def numba_onsets(log_betas: Vector, every: float, start: Vector, people: float, days: int) -> Vector:
    """Beta is log-linear between knots `every` days apart, or constant if there is one. `start` is S, E, I, 0."""
    state, trial, slopes = start.copy(), np.empty(4), np.empty((7, 4))
    totals = np.zeros(days + 1)
    time, wanted, day, fresh = 0.0, 0.5, 1, True
    constant = np.exp(log_betas[0])
    while day <= days:
        knot = int(time / every + 1e-9)
        end = min((knot + 1) * every, float(days))
        step = min(wanted, end - time)
        if not step > 1e-9:
            totals[day:] = np.nan
            break
        for stage in range(0 if fresh else 1, 7):
            for row in range(4):
                change = 0.0
                for earlier in range(stage):
                    change += WEIGHTS[stage, earlier] * slopes[earlier, row]
                trial[row] = state[row] + step * change
            beta = constant
            if len(log_betas) > 1:
                along = (time + NODES[stage] * step) / every - knot
                beta = np.exp(log_betas[knot] + along * (log_betas[knot + 1] - log_betas[knot]))
            infection, onset = beta * trial[0] * trial[2] / people, SIGMA * trial[1]
            slopes[stage, 0], slopes[stage, 1] = -infection, infection - onset
            slopes[stage, 2], slopes[stage, 3] = onset - GAMMA * trial[2], onset
        fresh, error = False, 0.0
        for row in range(4):
            change = 0.0
            for stage in range(7):
                change += ERROR[stage] * slopes[stage, row]
            error += (step * change / (ABSOLUTE + RELATIVE * max(abs(state[row]), abs(trial[row])))) ** 2 / 4
        if error <= 1:
            reached = end if step == end - time else time + step
            whole, bend = trial[3] - state[3], 0.0
            for stage in range(7):
                bend += step * DENSE[stage] * slopes[stage, 3]
            early = step * slopes[0, 3] - whole
            late = whole - step * slopes[6, 3] - early
            while day <= days and day <= reached:
                s = (day - time) / step
                totals[day] = state[3] + s * (whole + (1 - s) * (early + s * (late + (1 - s) * bend)))
                day += 1
            for row in range(4):
                state[row], slopes[0, row] = trial[row], slopes[6, row]
            time = reached
        if error > 1 or step == wanted or not np.isfinite(error):
            wanted = step * min(5.0, max(0.2, 0.9 * (error + 1e-20) ** -0.1))
    return np.diff(totals)
