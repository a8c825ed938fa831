"""The PyMC distributions that PyMC lacks."""

import warnings

# Their prior draws come from NumPy, which is as meant and nothing that a user could act on.
warnings.filterwarnings("ignore", "Numba will use object mode to run (coefficient_n|inverse_wis)")
