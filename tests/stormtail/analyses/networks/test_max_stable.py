import mpmath
import numpy as np
import pytest
from scipy import optimize, special

from stormtail.analyses.networks.pairwise import Pairs, PairwiseLikelihood
from stormtail.analyses.networks.processes import CORRELATIONS, Process
from tests.stormtail.analyses.networks import max_stable as oracle
from tests.stormtail.analyses.studies import study, warned

XY = np.random.default_rng(0).uniform(0, 100, (14, 2))
STEPS = XY[:, None] - XY
H = np.linalg.norm(STEPS, axis=2)
SITES = [{"x": x, "y": y} for x, y in XY.tolist()]
SMITH = np.einsum("ijk,kl,ijl->ij", STEPS, np.linalg.inv([[400, 150], [150, 900]]), STEPS) / 2


def fit(values, *models, **options):
    return study(
        "max-stable", [{"values": np.log(z)} for z in values], SITES, models=models, **options
    )


@pytest.mark.parametrize(
    ("family", "c", "nu"),
    [
        ("smith", 0.6, 1),
        ("brown_resnick", 2.5, 1),
        ("schlather", 0.8, 1),
        ("schlather", -0.3, 1),
        *(("extremal_t", 0.6, nu) for nu in (0.3, 3.7, 50)),
    ],
)
def test_each_density_is_the_mixed_derivative_of_its_distribution(family, c, nu):
    z, h = np.random.default_rng(1).uniform(0.5, 3, (2, 40)), 3e-4
    corners = [
        i * j * np.exp(-oracle.exponent(family, z[0] + i * h, z[1] + j * h, c, nu))
        for i in (1, -1)
        for j in (1, -1)
    ]
    pairs = Pairs.of(np.exp(-1 / z), np.array([0]), np.array([1]), np.ones((1, 2)))
    apart = np.array([1 - c if family in ("schlather", "extremal_t") else c])
    ours = pairs.log_densities(Process(family, None, 0, 1), apart, np.log(nu))[:, 0] - 2 * np.log(
        z[0] * z[1]
    )
    assert np.exp(ours) == pytest.approx(sum(corners) / (4 * h * h), rel=1e-4)
    assert ours == pytest.approx(oracle.log_density(family, *z, c, nu), abs=1e-8)


def test_correlations_have_their_closed_forms():
    h = np.linspace(0.01, 30, 50)
    assert CORRELATIONS["whittle_matern"](h, 1.5) == pytest.approx((1 + h) * np.exp(-h))
    assert CORRELATIONS["bessel"](h, 0.5) == pytest.approx(np.sin(h) / h)
    assert CORRELATIONS["bessel"](h, 1) == pytest.approx(2 * special.j1(h) / h)


@pytest.mark.parametrize(
    ("model", "matrix", "truth"),
    [
        ({"family": "smith"}, SMITH, [400, 150, 900]),
        ({"family": "brown_resnick"}, (H / 30) ** 1.2, [30, 1.2]),
        ({"family": "schlather", "correlation": "cauchy"}, 1 / (1 + (H / 30) ** 2), [30, 1]),
        (
            {"family": "schlather", "nugget": "estimate"},
            np.where(H, 0.8 * np.exp(-((H / 40) ** 1.5)), 1),
            [40, 1.5, 0.2],
        ),
        ({"family": "extremal_t"}, np.exp(-H / 80), [80, 1, 4]),
    ],
)
def test_a_simulated_process_is_recovered_and_ranked_first(model, matrix, truth):
    gaussian = model["family"] in ("smith", "brown_resnick")
    z = oracle.simulate(
        "brown_resnick" if gaussian else "t",
        matrix,
        2000,
        np.random.default_rng(2),
        truth[2] if model["family"] == "extremal_t" else 1,
    )
    z[:3, :100] = np.nan
    rival = {"family": "schlather" if model["family"] != "schlather" else "smith"}
    result = fit(z, model, rival, joint=[{"a": "s4", "b": "s5", "period": 5}])
    found = result["models"][0]
    for parameter, true in zip(found["parameters"].values(), truth, strict=True):
        assert abs(parameter["estimate"] - true) < min(
            3.5 * parameter["standard_error"], 0.5 * true
        )
    assert (result["best"], result["pairs"][0]["years"]) == (0, 1900)
    both = np.mean(z[4:6].min(axis=0) > -1 / np.log(0.8))
    assert found["joint"][0]["probability"]["estimate"] == pytest.approx(both, abs=0.03)


def test_sandwich_errors_are_of_the_size_of_the_estimates_spread():
    rng = np.random.default_rng(3)
    fits = [
        fit(oracle.simulate("brown_resnick", H / 30, 60, rng), {"family": "brown_resnick"})
        for _ in range(30)
    ]
    found = [result["models"][0]["parameters"]["smoothness"] for result in fits]
    spread = np.std([p["estimate"] for p in found])
    assert np.mean([p["standard_error"] for p in found]) == pytest.approx(spread, rel=0.35)


def test_independent_stations_leave_the_parameters_unsettled():
    (model,) = fit(
        1 / np.random.default_rng(4).exponential(size=(14, 50)), {"family": "schlather"}
    )["models"]
    assert all(
        p["status"] != "estimated" and p["standard_error"] is None
        for p in model["parameters"].values()
    )
    assert warned(model)


@pytest.mark.parametrize("correlation", ["whittle_matern", "bessel"])
def test_many_pairs_reach_the_maximum_of_the_exact_likelihood(correlation):
    rng, (a, b) = np.random.default_rng(5), np.triu_indices(50, 1)
    xy = rng.uniform(0, 100, (50, 2))
    z = oracle.simulate("t", np.exp(-np.linalg.norm(xy[:, None] - xy, axis=2) / 40), 20, rng)
    process, offsets = Process("schlather", correlation, 0.1, 50), xy[a] - xy[b]
    found = PairwiseLikelihood(Pairs.of(np.exp(-1 / z), a, b, offsets), process).fit()

    def cost(x):
        return -oracle.log_density(
            "schlather", z[a].T, z[b].T, 0.9 * process.shape(x, offsets)
        ).sum()

    best = optimize.minimize(cost, found.found.x, method="Nelder-Mead", bounds=process.bounds.T)
    assert found.log_likelihood == pytest.approx(-best.fun, abs=2e-3)


@pytest.mark.parametrize("smoothness", [0.02, 0.5, 3.7, 20])
@pytest.mark.parametrize("reach", [0.01, 1, 7, 40, 119, 500, 900])
def test_the_bessel_correlation_is_mpmaths(smoothness, reach):
    h = np.linspace(reach / 20, reach, 20)
    exact = [float(mpmath.hyp0f1(smoothness + 1, -(mpmath.mpf(x) ** 2) / 4)) for x in h]
    assert CORRELATIONS["bessel"](h, smoothness) == pytest.approx(exact, abs=1e-12)
