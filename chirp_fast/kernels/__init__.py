"""All Numba code: arrays in, arrays out, no policy.

Each kernel is a serial block over a range of tasks, and a Python function that allocates the
output and hands the block to `dispatch.run`. That spreads large work over threads through the
one ``@njit(parallel=True)`` loop in `driver`.
"""
