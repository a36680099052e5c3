"""The thorax model against physics, against Frank and Dower, and against the thesis."""

from functools import cache

import numpy as np

from tests.validation.tables import table
from vcgcore.arrays import angle_deg, magnitude
from vcgcore.formats import open_signal
from vcgcore.leads.names import EIGHT_LEADS, TWELVE_LEADS, XYZ
from vcgcore.leads.system import lead_system
from vcgcore.leads.transforms import DOWER, KORS
from vcgcore.thorax.aiming import imitate, own_share, relative_sensitivity
from vcgcore.thorax.anatomy import STEP_MM, Anatomy
from vcgcore.thorax.conductor import Conductor
from vcgcore.thorax.electrodes import lead_weights
from vcgcore.thorax.fields import METHODS, shipped_fields
from vcgcore.thorax.reciprocity import Thorax
from vcgcore.thorax.regions import REGIONS
from vcgcore.thorax.ventricle import injury_moments, territory

RADIUS_MM = 100.0
SIGMA = 1 / 4600


def analytic_sphere(surface_mm, source_mm, moment):
    """The potential on an insulated homogeneous sphere, from a dipole anywhere inside it."""
    ray = surface_mm - source_mm
    length = magnitude(ray)[:, None]
    along = np.sum(surface_mm * ray, axis=1, keepdims=True)
    image = (surface_mm / RADIUS_MM + ray / length) / (RADIUS_MM * length + along)
    return (2 * ray / length**3 + image) @ moment / (4 * np.pi * SIGMA)


def sphere_errors():
    """(dipole, RMS error, largest error as a share of the largest potential)."""
    edges_mm = np.arange(-RADIUS_MM - STEP_MM, RADIUS_MM + 2 * STEP_MM, STEP_MM)
    sphere = Conductor([edges_mm] * 3, lambda points: SIGMA * (magnitude(points) <= RADIUS_MM))
    directions = np.random.default_rng(0).normal(size=(1000, 3))
    surface_mm = RADIUS_MM * directions / magnitude(directions)[:, None]
    probes = sphere.probes(surface_mm)
    rows = []
    for name, source_mm, moment in (
        ("central", (0, 0, 0), (1, 2, 2)),
        ("radial, 50 mm off centre", (30, 40, 0), (3, 4, 0)),
        ("tangential, 50 mm off centre", (30, 40, 0), (4, -3, 2)),
    ):
        currents = sphere.dipoles(np.array([source_mm]), np.eye(3)).T @ np.array(moment)
        exact = analytic_sphere(surface_mm, source_mm, moment)
        error = probes @ sphere.solve(currents) - exact
        error -= error.mean()  # the zero of a potential is arbitrary
        rows.append((name, error.std() / exact.std(), abs(error).max() / abs(exact).max()))
    return rows


@cache
def supine_thorax():
    return Thorax(Anatomy())


def reciprocity_errors(regions=REGIONS):
    """(injury, largest difference between the direct and the shipped reciprocal solution)."""
    thorax, rows = supine_thorax(), []
    for region in regions:
        for transmural, kind in enumerate(("subendocardial", "transmural")):
            moments = sum(injury_moments(patch, transmural) for patch in territory(region))
            direct_uv = thorax.read_uv(thorax.inject(moments))
            reciprocal_uv = shipped_fields().typical_uv[0, :, transmural, REGIONS.index(region)]
            error = abs(direct_uv - reciprocal_uv).max() / abs(direct_uv).max()
            rows.append((f"{region}, {kind}", error))
    return rows


def mean_lead_vectors(leads, mason_likar=False):
    """(leads, 3): over the whole left ventricle."""
    return lead_weights(leads, mason_likar) @ shipped_fields().heart_vectors[0].mean(axis=1)


def frank_angles_deg():
    """Between X and Y, Y and Z, Z and X."""
    vectors = mean_lead_vectors(XYZ)
    return angle_deg(vectors, np.roll(vectors, -1, axis=0))


def dower_angles_deg(mason_likar=False):
    return angle_deg(mean_lead_vectors(EIGHT_LEADS, mason_likar), DOWER)


def best_standard_share():
    """(TWELVE_LEADS, REGIONS, DIRECTIONS), without sign."""
    return abs(relative_sensitivity(shipped_fields().lead_vectors(TWELVE_LEADS)))


def aimed_shares(leads):
    """(METHODS, REGIONS, DIRECTIONS) relative sensitivity, and each method's noise gain."""
    fields = shipped_fields()
    aimed = fields.aimed_eight if leads == EIGHT_LEADS else fields.aimed_frank
    shares = np.array([own_share(weights, fields.lead_vectors(leads)) for weights in aimed])
    return shares, magnitude(aimed[:, :, 0] @ lead_weights(leads)).mean(axis=1) / np.sqrt(2)


def frank_from_twelve():
    fields = shipped_fields()
    return imitate(fields.lead_vectors(XYZ), fields.lead_vectors(EIGHT_LEADS))


def synthesis_error(weights):
    """For X, Y and Z: the error of the synthesised lead vectors, as a share of Frank's."""
    frank, eight = (
        shipped_fields().lead_vectors(leads).reshape(len(leads), -1) for leads in (XYZ, EIGHT_LEADS)
    )
    return magnitude(weights @ eight - frank) / magnitude(frank)


def synthesis_correlations(data, weights):
    """For X, Y and Z: the median over the PTB records of the correlation with the measured lead."""
    rows = []
    for header in sorted((data / "ptb").glob("*.hea")):
        file = open_signal(header)
        system = lead_system(file.info.leads)
        leads_uv = file.read_uv(0, 10_000)[:, system.columns].reshape(10, 1000, -1)
        file.close()
        leads_uv = (leads_uv - leads_uv.mean(axis=1, keepdims=True)).reshape(10_000, -1)
        made, measured = system.eight_leads(leads_uv) @ weights.T, system.xyz(leads_uv)
        rows.append(np.corrcoef(made.T, measured.T).diagonal(3))
    return np.median(rows, axis=0)


def section(data):
    worst = max(largest for _, _, largest in sphere_errors())
    reciprocity = max(error for _, error in reciprocity_errors())
    between = ", ".join(f"{angle:.0f}°" for angle in frank_angles_deg())
    shares, noise = aimed_shares(EIGHT_LEADS)
    gains = (shares[..., 0] / best_standard_share().max(axis=0)[:, 0]).mean(axis=1)
    synthesis = [
        ", ".join(f"{r:.2f}" for r in synthesis_correlations(data, weights))
        for weights in (frank_from_twelve(), KORS)
    ]
    rows = [
        ("A dipole in a sphere, against the analytic potential", f"within {worst:.1%}", "5%"),
        ("Direct solutions against the shipped reciprocal fields", f"{reciprocity:.0e}", "2%"),
        ("Angles between Frank's leads", between, "90°"),
        ("Largest angle of a lead to Dower's vector", f"{dower_angles_deg().max():.0f}°", ""),
        (
            f"Regional sensitivity over the best standard lead: {', '.join(METHODS)}",
            ", ".join(f"{gain:.1f}" for gain in gains),
            "about 2, in the thesis",
        ),
        ("Their noise, over lead II's", ", ".join(f"{each:.1f}" for each in noise), ""),
        (
            "X, Y, Z by the model's weights: correlation on PTB",
            synthesis[0],
            f"Kors: {synthesis[1]}",
        ),
    ]
    return f"""## Thorax model

{table(("Check", "Result", "Yardstick"), rows)}
"""
