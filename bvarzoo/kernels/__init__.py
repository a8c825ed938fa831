"""The mathematics: arrays in, arrays out.

Coefficients are ``(equation, regressor)``. A *root* or *factor* is a lower triangular ``L`` that
stands for ``L @ L.T``. Kernels draw no random numbers: they turn standard variates into draws,
which is faster than passing a generator to compiled code, and lets tests read off a draw's mean
and covariance exactly.
"""
