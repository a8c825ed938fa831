"""Global-local priors, which learn how much to shrink each lag coefficient."""

from dataclasses import dataclass, replace
from typing import Any

from bvarzoo._arguments import positive_number
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels import local_scales
from bvarzoo.priors.bound import Block, BoundPrior, LocalScales
from bvarzoo.priors.hyperpriors import is_hyperprior
from bvarzoo.priors.minnesota import Minnesota


@dataclass(frozen=True, kw_only=True)
class _Shrinkage:
    own_mean: Any = None
    decay: float = 0.0
    exog_scale: float = Minnesota.exog_scale
    scale: Any = None

    def _bind(
        self, sample: Sample, kronecker: bool, block: Block, scales: LocalScales
    ) -> BoundPrior:
        if kronecker:
            raise SpecificationError(
                f"{type(self).__name__} gives each equation its own scales, which a conjugate "
                "model cannot have. Use bz.models.independent."
            )
        if isinstance(self.scale, str) or is_hyperprior(self.decay):
            raise SpecificationError(
                "Beside local scales, scale and decay must be fixed. Give numbers."
            )
        pattern = Minnesota(1.0, 1.0, self.decay, self.own_mean, self.exog_scale, self.scale)
        return replace(pattern.bind(sample, kronecker=False, block=block), scales=scales)


@dataclass(frozen=True, kw_only=True)
class Horseshoe(_Shrinkage):
    r"""Shrinks most lags nearly to their mean, and leaves the few large ones alone.

    .. math:: A_{l,ij} \sim N(\text{mean}, (\psi_{l,ij}\, s_i / (l^\text{decay} s_j))^2), \qquad
              \psi_{l,ij} \sim C^+(\tau_g), \qquad \tau_g \sim C^+(\text{global\_scale})

    The group :math:`g` is own or other lags. :math:`\psi` and :math:`\tau` are the model's
    ``local_scale`` and ``global_scale``.

    Parameters
    ----------
    global_scale : float
        The prior median of both global scales.
    own_mean, decay, exog_scale, scale
        As in :class:`Minnesota`, but ``decay`` is 0 by default.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.independent(bz.datasets.us_macro(), 4, prior=bz.priors.Horseshoe())
    """

    global_scale: float = 1.0

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """Check the prior against the sample and the kind of model."""
        unit = positive_number("global_scale", self.global_scale)
        return self._bind(
            sample, kronecker, block, LocalScales(local_scales.HALF_CAUCHY, 1.0, unit)
        )


@dataclass(frozen=True, kw_only=True)
class NormalGamma(_Shrinkage):
    r"""Like :class:`Horseshoe`, with lighter tails and a choice of how sharp the peak is.

    .. math:: \psi_{l,ij}^2 \sim \text{Gamma}(a, \text{rate} = a / \tau_g^2), \qquad
              \tau_g \sim C^+(\text{global\_scale})

    :math:`\psi^2` and :math:`\tau` are the model's ``local_variance`` and ``global_scale``.

    Parameters
    ----------
    shape : float
        :math:`a`, at least 0.1. Smaller is sparser, and 1 is the Bayesian lasso.
    global_scale, own_mean, decay, exog_scale, scale
        As in :class:`Horseshoe`.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> prior = bz.priors.NormalGamma(shape=0.5)
    >>> model = bz.models.independent(bz.datasets.us_macro(), 4, prior=prior)
    """

    shape: float = 0.3
    global_scale: float = 1.0

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """Check the prior against the sample and the kind of model."""
        if positive_number("NormalGamma's shape", self.shape) < 0.1:
            raise SpecificationError(
                "Below a shape of 0.1 the scales fall under the rounding error. Raise shape."
            )
        unit = positive_number("global_scale", self.global_scale)
        scales = LocalScales(local_scales.ROOT_GAMMA, float(self.shape), unit)
        return self._bind(sample, kronecker, block, scales)


@dataclass(frozen=True, kw_only=True)
class Adaptive(_Shrinkage):
    r"""Korobilis's (2011, §3.1) adaptive shrinkage: a scale of its own for each lag coefficient.

    His prior is flat in :math:`\log \psi`, which gives an improper posterior. This one is proper,
    and nearly flat over the scales that a standardised coefficient can have:

    .. math:: A_{l,ij} \sim N(0, (\psi_{l,ij}\, s_i / s_j)^2), \qquad
              \log \psi_{l,ij} \sim N(\log \text{median}, \text{spread}^2)

    Parameters
    ----------
    median, spread : float
        Of :math:`\psi`, the model's ``local_scale``; ``spread`` is in logs.
    own_mean, decay, exog_scale, scale
        As in :class:`Minnesota`, but ``own_mean`` and ``decay`` are 0 by default.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.variable_selection(bz.datasets.us_macro(), 2, prior=bz.priors.Adaptive())
    """

    median: float = 0.5
    spread: float = 2.0
    own_mean: Any = 0.0

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """Check the prior against the sample and the kind of model."""
        spread, median = (
            positive_number(name, getattr(self, name)) for name in ("spread", "median")
        )
        return self._bind(
            sample, kronecker, block, LocalScales(local_scales.LOG_NORMAL, spread, median)
        )
