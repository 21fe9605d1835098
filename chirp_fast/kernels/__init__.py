"""All Numba code: arrays in, arrays out, no policy.

Each kernel is a compiled block over a range of tasks, and a Python function that allocates the
output and hands the block to `dispatch.run`. That spreads large work over threads: by the block's
own ``prange``, as in `gram`, or by plain threads.
"""
