"""The errors and warnings that users see."""


class DataError(ValueError):
    """The data cannot be used as they are. The message names the place and the remedy."""


class SpecificationError(ValueError):
    """An argument, or a combination of them, cannot work. The message names the remedy."""


class DataWarning(UserWarning):
    """A file was read, but part of the reading is a guess. The message says how to settle it."""


class ConvergenceWarning(UserWarning):
    """The draws may not represent the posterior."""


class ComparisonWarning(UserWarning):
    """A ranking of models depends on something arbitrary, or leaves something out."""


class IdentificationWarning(UserWarning):
    """Structural shocks rest on a weak instrument, few draws, or restrictions that are in doubt."""


class OutlierWarning(UserWarning):
    """A fit with a constant variance has met an error far larger than it allows for."""


class RaggedEdgeWarning(UserWarning):
    """Some series end before others, so the fit ends early and later values become conditions."""


class SpecificationWarning(UserWarning):
    """The model can be fitted, but with these data part of it does not do what it is meant to."""


class ExplosionWarning(UserWarning):
    """Some draws explode, so that means and deviations say little. Quantiles may still serve."""


class ConditionWarning(UserWarning):
    """A forecast's condition needs absurd shocks, or its conditions could not be used in full."""
