import pytest

from tests.validation import thorax
from vcgcore.leads.names import EIGHT_LEADS
from vcgcore.thorax.fields import METHODS


def test_the_solver_is_within_5_per_cent_of_the_analytic_sphere():
    for name, rms, largest in thorax.sphere_errors():
        assert max(rms, largest) < 0.05, name


def test_reciprocal_and_direct_solutions_agree_within_2_per_cent():
    for name, error in thorax.reciprocity_errors(["posterior"]):
        assert error < 0.02, name


def test_franks_leads_are_near_orthogonal_and_the_twelve_near_dowers():
    assert thorax.frank_angles_deg() == pytest.approx(90, abs=17)
    assert thorax.dower_angles_deg().max() < 30
    assert thorax.dower_angles_deg().mean() < 20


def test_optimised_leads_about_double_the_regional_sensitivity():
    shares, noise = thorax.aimed_shares(EIGHT_LEADS)
    gain = shares[..., 0] / thorax.best_standard_share().max(axis=0)[:, 0]
    assert gain[METHODS.index("optimisation")].mean() >= 2
    assert gain.min() > 1
    assert noise[METHODS.index("robust optimisation")] < 1


def test_frank_leads_fitted_in_the_model_follow_measured_ones(data):
    weights = thorax.frank_from_twelve()
    assert thorax.synthesis_error(weights).max() < 0.1
    assert thorax.synthesis_correlations(data, weights).min() > 0.85
