"""One module for each sampler, with a function for each kind of workload that it can run.

A function takes ``(data, lags, draws)`` and returns draws shaped ``(chain, draw, ...)``, a list of
those, or a dict of groups to report apart. One that runs in R returns a pair of draws and CPU
seconds. A peer's module runs in that peer's own environment, so it imports nothing of ours.
"""
