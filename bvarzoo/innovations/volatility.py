"""Normal errors with stochastic volatility."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from bvarzoo._arguments import flag, positive_number
from bvarzoo._typing import Array
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.innovations.constant import Constant, constant_part
from bvarzoo.innovations.covariance_prior import CovariancePrior
from bvarzoo.priors.drift import DriftPrior, StepSize, WishartBlock, persistence_prior, step_size
from bvarzoo.priors.hyperpriors import HalfNormal
from bvarzoo.priors.selection import Beta
from bvarzoo.priors.training import Training

_DRIFT, _RELATION_DRIFT, _PERSISTENCE = HalfNormal(0.3), HalfNormal(0.02), Beta(20, 1.5)
_LEVEL_SD, _RELATION_SD = 2.0, 3.0


@dataclass(frozen=True, eq=False)
class RelationPrior:
    """Of each error's regression on the earlier ones; ``cov`` has a block for each equation."""

    labels: list[str]
    mean: Array
    cov: Array
    drift: DriftPrior | None


@dataclass(frozen=True, eq=False)
class VolatilityPrior:
    """Stochastic volatility, bound to a sample; ``relations`` is None where there are none."""

    common: bool
    level_mean: Array
    level_sd: float
    drift: DriftPrior
    relations: RelationPrior | None = None


@dataclass(frozen=True, kw_only=True)
class StochasticVolatility:
    r"""Normal errors whose variances drift (Karlsson 2012, §7.2).

    Each error is a regression on the errors before it, plus a shock of its own:

    .. math::
        u_{it} &= \sum_{j < i} a_{ij,t}\, u_{jt} + e^{h_{it} / 2} \varepsilon_{it}, \qquad
        \varepsilon_{it} \sim N(0, 1) \\
        h_{it} &= \mu_i + d_{it}, \qquad d_{it} = \phi_i d_{i,t-1} + \sigma_i \eta_{it}

    That depends on the order of the columns. The common form does not, and has one :math:`h_t`:

    .. math:: u_t \sim N(0, e^{h_t} \Sigma)

    The model calls :math:`\mu` ``base_log_variance``, :math:`d` ``log_variance_drift``,
    :math:`\sigma` ``log_variance_step_sd`` and :math:`a` ``relations``. Read the results with
    :func:`bvarzoo.volatility`. Under a training sample, the numbers that are left out come from it.

    Parameters
    ----------
    mean_reverting : bool
        A stationary AR(1) in place of the random walk, :math:`\phi = 1`.
    drifting_correlations : bool
        Let :math:`a` follow random walks too.
    common : bool
        One volatility for all variables, as suits a large system.
    drift : float, HalfNormal or LogNormal, optional
        :math:`\sigma`, or its prior. The default is ``HalfNormal(0.3)``.
    persistence : float or Beta, optional
        :math:`\phi`, or the prior of :math:`(\phi + 1) / 2`. The default is ``Beta(20, 1.5)``.
    level_sd : float, optional
        The standard deviation of :math:`\mu_i` around the log of the squared scale, or around 0 in
        the common form. The default is 2.
    relation_sd : float, optional
        That of :math:`a` around 0, for the series divided by their scales. The default is 3.
    relation_drift : float, HalfNormal or LogNormal, optional
        The standard deviation of its steps in the same units. The default is ``HalfNormal(0.02)``.
    covariance : optional
        The prior of :math:`\Sigma` in the common form. The default is ``Gaussian()``.

    Examples
    --------
    Clark's (2011) model:

    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> beliefs = {"unemployment": (4.5, 6.5), "rate": (3, 5)}
    >>> errors = bz.innovations.StochasticVolatility()
    >>> model = bz.models.steady_state(data, 4, steady_state=beliefs, innovations=errors)
    """

    mean_reverting: bool = False
    drifting_correlations: bool = False
    common: bool = False
    drift: StepSize | None = None
    persistence: Beta | float | None = None
    level_sd: float | None = None
    relation_sd: float | None = None
    relation_drift: StepSize | None = None
    covariance: Constant | None = None

    def __post_init__(self) -> None:
        persistence_prior(self.mean_reverting, self.persistence, _PERSISTENCE)
        for name in ("drift", "relation_drift", "level_sd", "relation_sd"):
            if (value := getattr(self, name)) is not None:
                (step_size if "drift" in name else positive_number)(name, value)
        drifts = flag("drifting_correlations", self.drifting_correlations)
        if self.relation_drift is not None and not drifts:
            raise SpecificationError("relation_drift needs drifting_correlations=True. Add that.")
        if flag("common", self.common) and (drifts or self.relation_sd is not None):
            raise SpecificationError(
                "A common volatility leaves the correlations to a constant covariance. Leave out "
                "common, or else drifting_correlations and relation_sd."
            )
        if self.covariance is not None and not self.common:
            raise SpecificationError("covariance goes with common=True. Add that, or leave it out.")
        constant_part(self.covariance)

    def bind(self, variables: list[str]) -> CovariancePrior:
        """The prior of the part that is constant."""
        if self.common:
            return constant_part(self.covariance).bind(variables)
        return CovariancePrior(len(variables) + 2.0, np.eye(len(variables)), declared=False)

    def process(self, sample: Sample, scale: Array, training: Training | None) -> VolatilityPrior:
        """The prior of the part that moves."""
        labels = ["common"] if self.common else sample.variables
        persistence = persistence_prior(self.mean_reverting, self.persistence, _PERSISTENCE)
        mean = np.zeros(1) if self.common else 2 * np.log(scale)
        blocks: tuple[WishartBlock, ...] = ()
        level_sd = _LEVEL_SD
        if training and not self.common:
            mean, level_sd, df = 2 * np.log(np.diag(training.cov_root)), 1.0, len(labels) + 1
            if self.drift is None and persistence is None:
                matrix = training.constants.volatility_drift**2 * df * np.eye(len(labels))
                dims = "equation", "variable"
                blocks = (WishartBlock("log_variance_step_cov", dims, labels, df, matrix),)
        dim, law = "volatility" if self.common else "variable", (self.drift or _DRIFT, blocks)
        drift = DriftPrior("log_variance", dim, labels, np.ones(len(mean)), *law, persistence, True)
        relations = self._relations(sample, scale, training) if len(labels) > 1 else None
        return VolatilityPrior(self.common, mean, self.level_sd or level_sd, drift, relations)

    def _relations(self, sample: Sample, scale: Array, training: Training | None) -> RelationPrior:
        names, labels = sample.variables, sample.pair_labels
        later, earlier = np.tril_indices(len(names), -1)
        unit, blocks = scale[later] / scale[earlier], []
        mean, cov = 0 * unit, np.diag(((self.relation_sd or _RELATION_SD) * unit) ** 2)
        if training:
            means, covs = zip(*training.relations(), strict=True)
            if self.relation_sd is None:
                mean, cov = np.concatenate(means), training.constants.width * block_diag(*covs)
            for i, part in enumerate(covs if self.relation_drift is None else (), start=2):
                matrix = training.constants.relation_drift**2 * i * part
                dims = f"before_{i}", f"also_before_{i}"
                blocks.append(
                    WishartBlock(f"relation_step_cov_{i}", dims, names[: i - 1], i, matrix)
                )
        step = self.relation_drift or _RELATION_DRIFT
        drift = DriftPrior("relation", "pair", labels, unit, step, tuple(blocks))
        return RelationPrior(labels, mean, cov, drift if self.drifting_correlations else None)
