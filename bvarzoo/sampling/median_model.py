"""The single model that a selection posterior favours."""

import pymc as pm

from bvarzoo._typing import InferenceData
from bvarzoo.errors import SpecificationError
from bvarzoo.results.fit import DRAW_DIMS, Fit
from bvarzoo.sampling.rebuilding import rebuild


def median_probability_model(idata: InferenceData, *, model: pm.Model | None = None) -> pm.Model:
    r"""The model of just the regressors with :math:`P(\text{included} \mid Y) > 1/2`.

    A fit of a selection model averages over all sub-models. Sample this one to forecast from a
    single sub-model instead. Its bands leave out the doubt about which regressors matter.

    Parameters
    ----------
    idata : ArviZ object
        A fit with indicators.
    model : pm.Model, optional
        The fit's model, where its description cannot build it again.

    Returns
    -------
    pm.Model
        The fit's model, with its indicators fixed.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> averaged = bz.sample(bz.models.variable_selection(data, 2), progressbar=False)
    >>> median = bz.sample(bz.median_probability_model(averaged), progressbar=False)
    >>> "inclusion" in median.posterior
    False
    """
    fit = Fit(idata)
    names = [
        name for name in ("inclusion", "exog_inclusion", "cov_inclusion") if name in fit.posterior
    ]
    if not names:
        raise SpecificationError(
            "This fit has no indicators. Pass one of a selection model, such as bz.models.ssvs."
        )
    chosen = {
        name: (fit.posterior[name].mean(DRAW_DIMS) > 0.5).to_numpy().astype("int64")
        for name in names
    }
    # The chosen indicators are evidence about their rate, which pm.do would not pass on.
    fix = pm.observe if "inclusion_rate" in fit.posterior else pm.do
    return fix(rebuild(fit) if model is None else model, chosen)
