"""All Numba code: arrays in, arrays out, no policy.

Each kernel is a serial block over a range of tasks, a thin ``prange`` driver, and a Python
function that allocates the output and hands both to `dispatch.run`.
"""
