"""PyMC step methods, each a thin shell on a kernel, and the choice among them."""
