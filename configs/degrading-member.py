"""The capacity of a corroding member in each year of its life."""

import numpy as np


def capacity(R0, rate, onset, t):
    # The section is lost with the square root of the time since the coating failed.
    loss = rate * np.sqrt(np.logaddexp(0, t - onset))
    return {"R": R0 * np.exp(-loss)}
