"""The VECM against Johansen, against Karlsson's Algorithm 9, and against R."""

import json

import numpy as np
import pytest
from scipy import special, stats
from statsmodels.tsa.vector_ar.vecm import VECM

import bvarzoo as bz
from bvarzoo.innovations import Gaussian, Jeffreys
from bvarzoo.priors import CointegratingVectors, CointegrationSpace, Gamma, Minnesota, Restriction
from tests.helpers import (
    VECTORS,
    all_draws,
    assert_mean,
    assert_same_distribution,
    cointegrated,
    draw,
    fit,
    simulated,
)

FLAT = {"prior": Minnesota(np.inf), "innovations": Jeffreys()}


@pytest.mark.parametrize(
    ("terms", "theirs"),
    [
        ({}, {"deterministic": "co"}),
        ({"inside": ["const"]}, {"deterministic": "ci"}),
        (
            {"trend": "ct", "inside": ["trend"], "cointegration": CointegratingVectors(["a", "b"])},
            {"deterministic": "coli"},
        ),
    ],
)
def test_under_a_loose_prior_on_long_data_it_is_johansen(terms, theirs):
    data = cointegrated(2, rows=2000)
    idata = draw(bz.models.vecm(data, 2, rank=2, loading_scale=10, **FLAT, **terms), 300, tune=30)
    johansen = VECM(data.to_numpy(), k_ar_diff=1, coint_rank=2, **theirs).fit()
    relations = bz.cointegration(idata, ["a", "b"])
    vectors = np.vstack([johansen.beta, johansen.det_coef_coint]).T
    # statsmodels lists the vectors' errors in the wrong order; this is Lütkepohl's formula.
    values, ones = data.to_numpy(), np.ones((1998, 1))
    inside = {"const": ones, "trend": ones.cumsum(axis=0)}
    free = np.hstack([values[1:-1, 2:], *(inside[name] for name in terms.get("inside", []))])
    others = [np.diff(values, axis=0)[:-1]] + [ones] * (terms.get("inside") != ["const"])
    free -= np.hstack(others) @ np.linalg.lstsq(np.hstack(others), free)[0]
    precisions = johansen.alpha.T @ np.linalg.solve(johansen.sigma_u, johansen.alpha), free.T @ free
    errors = np.sqrt(np.outer(*(np.diag(np.linalg.inv(each)) for each in precisions)))
    pairs = [
        (relations["vectors"][..., 2:], vectors[:, 2:], errors),
        (relations["loadings"], johansen.alpha, johansen.stderr_alpha),
        (idata.posterior["short_run_coefs"][:, :, 0], johansen.gamma, johansen.stderr_gamma),
    ]
    for draws, estimate, error in pairs:
        # A posterior mean and the maximum differ by a share of an error that falls with the dates.
        assert (np.abs(draws.mean(("chain", "draw")) - estimate) < 0.25 * error).all()
        np.testing.assert_allclose(draws.std(("chain", "draw")), error, rtol=0.2)
    assert (np.abs(relations["space"] - vectors)[:, 2:] < 0.25 * errors).all()
    np.testing.assert_allclose(bz.plug_in_forecast(idata, 6), johansen.predict(6), atol=0.05)


def algorithm_9(data, rank, scale, sweeps, rng):
    """Karlsson's, for one lag and no terms: draws of ``alpha beta'`` and of the covariance."""
    levels, changes, size = data[:-1], np.diff(data, axis=0), data.shape[1]
    beta, draws = np.eye(size)[:, :rank], []
    cross = levels.T @ levels + np.eye(size) / scale**2
    for _ in range(sweeps):
        spread = np.linalg.inv(beta.T @ cross @ beta)
        mean = spread @ beta.T @ levels.T @ changes
        cov = stats.invwishart.rvs(
            8 + len(levels),
            np.eye(size) + changes.T @ (changes - levels @ beta @ mean),
            random_state=rng,
        )
        alpha = (
            mean
            + np.linalg.cholesky(spread) @ rng.normal(size=mean.shape) @ np.linalg.cholesky(cov).T
        ).T
        pull = np.linalg.solve(cov, alpha)
        across, down = np.linalg.inv(alpha.T @ pull), np.linalg.inv(cross[rank:, rank:])
        mean = down @ levels[:, rank:].T @ (changes - levels[:, :rank] @ alpha.T) @ pull @ across
        beta[rank:] = (
            mean
            + np.linalg.cholesky(down) @ rng.normal(size=mean.shape) @ np.linalg.cholesky(across).T
        )
        draws.append(np.r_[(alpha @ beta.T).ravel(), cov.ravel()])
    return np.array([draws[100:]])


@pytest.mark.slow
def test_the_flat_prior_is_that_of_the_linearly_normalised_sampler():
    data = cointegrated(2, rows=120)
    own = {"trend": "n", "prior": Minnesota(scale=1), "innovations": Gaussian(8, np.eye(4))}
    ours = draw(bz.models.vecm(data, 1, rank=2, loading_scale=0.2, **own), 1500)
    theirs = algorithm_9(data.to_numpy(), 2, 0.2, 6000, np.random.default_rng(1))
    assert_same_distribution(all_draws(ours, ["long_run_coefs", "error_cov"]), theirs)


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 1])
def test_lutkepohls_interest_rate_and_inflation_match_bvartools(shared, number):
    case = json.loads((shared / "reference/vecm.json").read_text())["cases"][number]
    design = bz.read(shared / "reference/vecm_design.csv")
    data = 100 * bz.read(shared / "data/lutkepohl_e6.csv")
    seasons = design.filter(like="season").reindex(data.index, fill_value=0)
    own = {"prior": Minnesota(np.inf, scale=1), "innovations": Jeffreys(), "exog": seasons}
    model = bz.models.vecm(data, 4, rank=1, loading_scale=max(case["v"], 1e-10) ** -0.5, **own)
    posterior = draw(model, 4000).posterior
    short_run = np.concatenate(np.moveaxis(posterior["short_run_coefs"].values, 2, 0), axis=-1)
    ours = {"Pi": posterior["long_run_coefs"].values, "Sigma": posterior["error_cov"].values}
    ours |= {"Gamma": short_run, "C": posterior["exog_coefs"].values}
    # Their normal priors are not conjugate, so they come in as weights on ours under flat ones.
    squares = case["gamma_prior_precision"] * np.square(short_run).sum(axis=(2, 3))
    squares += case["det_prior_precision"] * np.square(ours["C"]).sum(axis=(2, 3))
    weights = special.softmax(-squares / 2)[..., None, None] * squares.size
    for name, draws in ours.items():
        mean, sd, error = (np.array(case[name][key]) for key in ("mean", "sd", "mcse"))
        assert_mean(weights * (draws - mean), 0, error)
        assert_mean(weights * ((draws - mean) ** 2 / sd**2 - 1), 0, 2 * error / sd)
    ratio, theirs = ours["Pi"][..., 0, 1:] / ours["Pi"][..., 0, :1], case["beta2_over_beta1"]
    for share, quantile, error in zip(*theirs.values(), strict=True):
        ends = [(weights[..., 0] * (ratio < quantile + sign * error)).mean() for sign in (-1, 1)]
        assert_mean(weights[..., 0] * ((ratio < quantile) - share), 0, (ends[1] - ends[0]) / 2)


@pytest.mark.parametrize("method", ["marginal_likelihood", "bic", "roots"])
@pytest.mark.parametrize("rank", [0, 1, 2])
def test_select_rank_finds_the_rank(rank, method):
    table = bz.select_rank(
        cointegrated(rank), 2, method=method, draws=1000, random_seed=1, progressbar=False
    )
    assert (table.index.name, table.index.tolist()) == ("rank", [0, 1, 2, 3, 4])
    assert table["probability"].sum() == pytest.approx(1)
    assert table["probability"].idxmax() == rank


def test_bic_rests_on_johansens_likelihood():
    data = cointegrated(1, rows=90)
    table = bz.select_rank(data, 3, method="bic", inside=["const"], max_rank=3)
    expected = [
        VECM(data.to_numpy(), k_ar_diff=2, coint_rank=r, deterministic="ci").fit().llf
        for r in (1, 2, 3)
    ]
    np.testing.assert_allclose(table["log_likelihood"].loc[1:], expected)


def test_seasons_add_no_drift_to_a_constant_inside_as_in_johansen_and_juselius():
    data, terms = bz.datasets.danish_money().drop(columns="prices"), {"inside": ["const"]}
    table = bz.select_rank(data, 2, method="bic", seasonal=True, **terms)
    theirs = VECM(data.to_numpy(), k_ar_diff=1, deterministic="ci", seasons=4).fit()
    assert table["log_likelihood"][1] == pytest.approx(theirs.llf)
    path = bz.plug_in_forecast(fit("vecm", data, 1, 2, rank=0, seasonal=True, **terms), 4)
    np.testing.assert_allclose(path[-1], data.iloc[-1])


def test_forecasts_pool_over_the_ranks():
    data = cointegrated(1, rows=40)[["a", "c"]]
    table = bz.select_rank(data, 1, draws=400, random_seed=1, progressbar=False)
    paths = bz.pool(
        {rank: fit("vecm", data, 1, rank=rank) for rank in table.index},
        4,
        weights=table["probability"],
    )
    shares = (
        paths["model"].to_series().value_counts(normalize=True).reindex(list("012"), fill_value=0)
    )
    np.testing.assert_allclose(shares, table["probability"], atol=1 / 200)


PAIR = cointegrated(1, rows=60)[["a", "c"]]


def evidence_given(vectors, loading_sd):
    """Of ``PAIR``, for each column of ``vectors``: a conjugate regression on one relation."""
    x, changes = PAIR.to_numpy()[:-1] @ vectors, np.diff(PAIR, axis=0)
    precision = loading_sd**-2.0 + np.square(x).sum(axis=0)
    links = (changes.T @ x).T
    scale = (
        3 * np.eye(2)
        + changes.T @ changes
        - links[:, None] * links[..., None] / precision[..., None, None]
    )
    constant = (
        special.multigammaln(65 / 2, 2)
        - special.multigammaln(3, 2)
        - 59 * np.log(np.pi)
        + 6 * np.log(3)
    )
    return constant - np.log(precision * loading_sd**2) - 65 / 2 * np.linalg.slogdet(scale)[1]


def pair_model(**arguments):
    own = {"trend": "n", "prior": Minnesota(scale=1), "innovations": Gaussian(6, 3 * np.eye(2))}
    return bz.models.vecm(PAIR, 1, **({"rank": 1} | own | arguments))


def assert_evidence(subject, expected, **options):
    result = bz.log_marginal_likelihood(subject, random_seed=1, progressbar=False, **options)
    assert 0 < result.se < 0.1
    assert abs(result.value - expected) < 3 * result.se


def test_marginal_likelihoods_against_quadrature_over_the_vector():
    angles, entries = np.linspace(0, np.pi, 2000, endpoint=False), np.linspace(-4, 2, 2001)
    circle = np.array([np.cos(angles), np.sin(angles)])
    assert_evidence(pair_model(), special.logsumexp(evidence_given(circle, 0.3), b=1 / 2000))

    root = 0.4 * np.eye(2) + 0.6 * np.array([[1, -1], [-1, 1]]) / 2
    centred = pair_model(cointegration=CointegrationSpace([[1, -1]], 0.4))
    assert_evidence(centred, special.logsumexp(evidence_given(root @ circle, 0.3), b=1 / 2000))

    logs = evidence_given(np.array([entries**0, entries]), 0.3 / 2**0.5)
    belief = stats.norm(-1, 0.5)
    stated = CointegratingVectors({"gap": {"a": 1, "c": belief.interval(0.95)}})
    assert_evidence(
        pair_model(cointegration=stated), special.logsumexp(logs, b=0.003 * belief.pdf(entries))
    )

    scales, prior = np.linspace(0.005, 3, 300), Gamma(mode=0.3, sd=0.3)
    logs = [special.logsumexp(evidence_given(circle, each), b=1 / 2000) for each in scales]
    masses = stats.gamma(prior.shape, scale=prior.scale).pdf(scales)
    assert_evidence(
        pair_model(loading_scale=prior), special.logsumexp(logs, b=masses / masses.sum())
    )

    known = bz.log_marginal_likelihood(
        pair_model(cointegration=CointegratingVectors({"gap": {"a": 1, "c": -1}}))
    )
    assert (known.se, known.value) == (
        0,
        pytest.approx(evidence_given(np.array([[1], [-1]]), 0.3 / 2**0.5)[0]),
    )


@pytest.mark.slow
def test_bridge_sampling_counts_both_signs_of_a_vector_that_a_chain_held_to_one():
    angles = np.linspace(0, np.pi, 2000, endpoint=False)
    idata = draw(model := pair_model(), 1000)
    posterior = idata.posterior
    signs = np.sign(posterior["raw_vectors"].values[..., :1])
    posterior["raw_vectors"].values[:] *= signs
    posterior["raw_loadings"].values[:] *= signs
    expected = special.logsumexp(
        evidence_given(np.array([np.cos(angles), np.sin(angles)]), 0.3), b=1 / 2000
    )
    assert_evidence(idata, expected, model=model, method="bridge")


def test_rank_zero_is_the_var_in_changes():
    data, scale = cointegrated(0, rows=50), [1, 2, 1, 0.5]
    changes = bz.models.normal_wishart(data, 2, transform="diff", prior=Minnesota(scale=scale))
    ours = bz.log_marginal_likelihood(bz.models.vecm(data, 3, rank=0, prior=Minnesota(scale=scale)))
    assert ours.value == pytest.approx(bz.log_marginal_likelihood(changes).value)


@pytest.mark.parametrize("inside", [[], ["const"]])
def test_neither_the_order_nor_the_units_nor_the_origin_of_the_series_matter(inside):
    data = cointegrated(1, rows=60)
    other = (data * [1, 100, 0.01, 1] + [1e4, 0, 5, -300])[list("dcab")]
    theory = [CointegrationSpace({"gap": {"a": 1, "c": -weight}}) for weight in (1, 100)]
    results = [
        bz.log_marginal_likelihood(
            bz.models.vecm(each, 2, rank=1, inside=inside, cointegration=belief),
            draws=1000,
            random_seed=1,
        )
        for each, belief in zip((data, other), theory, strict=True)
    ]
    assert abs(results[0].value - results[1].value) < 3 * np.hypot(results[0].se, results[1].se)


def test_the_relations_are_reported_in_any_normalisation():
    data = cointegrated(2)
    idata = fit("vecm", data, rank=2, inside=["const"])
    for names in (["a", "b"], ["d", "c"], None):
        found = bz.cointegration(idata, names)
        block = found["vectors"].sel(regressor=found["relation"].values)
        np.testing.assert_allclose(block, np.broadcast_to(np.eye(2), block.shape), atol=1e-9)
        np.testing.assert_allclose(
            found["loadings"].values @ found["vectors"].values,
            idata.posterior["long_run_coefs"],
            atol=1e-9,
        )
        np.testing.assert_allclose(
            found["equilibrium_errors"],
            np.c_[data, np.ones(300)] @ found["vectors"].values.mT,
            atol=1e-8,
        )
    found = bz.cointegration(idata, ["a", "b"])
    sd = found["vectors"].std(("chain", "draw")) + 1e-9
    assert (np.abs(found["space"] - np.c_[VECTORS, [-2, -2]]) < 4 * sd).all()
    assert found.attrs["spread"] < 0.05


def test_errors_without_a_constant_inside_have_mean_zero_and_stop_where_exog_does():
    data = cointegrated(1, rows=100).assign(e=simulated(100, 1).to_numpy())
    found = bz.cointegration(fit("vecm", data, exog=["e"], inside=["e"], draws=5), ["a"])
    assert found["time"][-1] == data.index[-2].to_timestamp()
    gaps = np.c_[data[list("abcd")][:-1], data["e"][1:]] @ found["vectors"].values.mT
    np.testing.assert_allclose(
        found["equilibrium_errors"], gaps - gaps.mean(axis=2, keepdims=True), atol=1e-9
    )


def test_stated_vectors_keep_their_names_and_restrictions():
    entries = {"a": 2, "c": "free", "d": (0, 2)}
    theory = CointegratingVectors(
        {"gap": entries}, [Restriction({("gap", "c"): 1, ("gap", "d"): 2})]
    )
    idata = fit("vecm", cointegrated(1), cointegration=theory)
    found = bz.cointegration(idata)
    np.testing.assert_allclose(found["vectors"], idata.posterior["vectors"])
    for vectors in (found["vectors"].sel(relation="gap").values, found["space"].values):
        np.testing.assert_allclose(
            vectors @ [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 2]] - [2, 0, 0], 0, atol=1e-9
        )
    assert abs(found["space"].sel(regressor="d").item() - 1) < 4 * found["vectors"][..., 3].std()
    with pytest.raises(bz.SpecificationError, match=r"cannot support.*'b'"):
        bz.cointegration(idata, ["b"])


def test_a_normalisation_that_the_data_cannot_support_is_refused_with_a_better_one():
    data = cointegrated(1)
    with pytest.raises(
        bz.SpecificationError, match=r"cannot support a normalisation on \['b'\].*normalize_on="
    ):
        bz.cointegration(fit("vecm", data, draws=300), ["b"])
    with pytest.warns(UserWarning, match="rank may be too high"):
        bz.cointegration(fit("vecm", cointegrated(0, rows=40), rank=2, loading_scale=1e-3))
    with pytest.raises(bz.SpecificationError, match="Give 1, the rank"):
        bz.cointegration(fit("vecm", data, draws=2), ["a", "b"])
    for other in (fit("vecm", data, draws=2, rank=0), fit("litterman", data, draws=2)):
        with pytest.raises(bz.SpecificationError, match="no cointegrating relations"):
            bz.cointegration(other)


def stated(**entries):
    return {"cointegration": CointegratingVectors({"gap": entries})}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rank": 5}, "rank=5 is impossible with 4 series"),
        ({"rank": -1}, "rank must be a whole number of at least 0"),
        ({"inside": ["trend"]}, "inside names 'trend'"),
        ({"loading_scale": 0}, "loading_scale must be a positive"),
        ({"cointegration": [[1, -1, 0, 0]]}, "must be bz.priors.CointegrationSpace"),
        ({"cointegration": CointegrationSpace({"gap": {"z": 1}})}, "names 'z'"),
        (
            {"cointegration": CointegratingVectors(["a", "b"])},
            "rank is 1, and cointegration gives 2",
        ),
        (stated(a=(0, 1), b="free"), "'gap' has no scale"),
        (stated(a=1, z=1), "names 'z'"),
        (
            {
                "rank": 2,
                "cointegration": CointegratingVectors(
                    {"x": {"a": 1, "b": 1}, "y": {"a": 2, "b": 2}}
                ),
            },
            "follows from the others",
        ),
        (
            {"cointegration": CointegratingVectors(["a"], [Restriction({("relation_1", "a"): 1})])},
            "contradicts",
        ),
        ({"prior": Minnesota(sum_of_coefficients=1)}, "Dummy rows"),
        ({"prior": Minnesota(scale="estimate")}, "cannot estimate the prior's scale"),
        ({"prior": Minnesota(own_mean="auto")}, "own_mean is for the changes"),
        ({"prior": bz.priors.Horseshoe()}, "takes bz.priors.Minnesota"),
        ({"innovations": bz.innovations.StudentT()}, "not conjugate"),
    ],
)
def test_what_cannot_work_is_refused_by_name(data, arguments, message):
    with pytest.raises(bz.SpecificationError, match=message):
        bz.models.vecm(data, 2, **({"rank": 1} | arguments))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stated(a=1, b=(2, 1)), r"Give a number, \(low, high\)"),
        (lambda: CointegratingVectors({"a": 1}), "vectors must be like"),
        (lambda: CointegrationSpace(spread=2), "at most 1"),
        (lambda: bz.select_rank(PAIR, 1, rank=1), "takes neither rank"),
        (lambda: bz.select_rank(PAIR, 1, max_rank=3), "impossible with 2 series"),
        (lambda: bz.select_rank(PAIR[:8], 3, method="bic"), "rows for BIC"),
        (lambda: bz.select_rank(PAIR, 1, method="roots", model="reduced_rank"), "say nothing"),
        (lambda: bz.select_rank(PAIR, 2, progressbar=False, **FLAT), "improper"),
    ],
)
def test_bad_beliefs_and_searches_are_refused_by_name(call, message):
    with pytest.raises(bz.SpecificationError, match=message):
        call()
