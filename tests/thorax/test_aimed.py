import numpy as np
import pytest

from tests.validation.localisation import CLASSIC
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, XYZ
from vcgcore.leads.system import lead_system
from vcgcore.simulation import Ischaemia
from vcgcore.simulation.heart import injury_uv
from vcgcore.thorax.aimed import aimed_leads, aimed_uv, locate
from vcgcore.thorax.regions import REGIONS, adjacent

EIGHT, FRANK = lead_system(EIGHT_LEADS), lead_system(FRANK_ELECTRODES)


def supine_injury_uv(region, leads, transmural=True):
    return injury_uv(Ischaemia(0, 1, region, transmural=transmural), leads)[0]


@pytest.mark.parametrize("system", [EIGHT, FRANK])
@pytest.mark.parametrize("region", REGIONS)
def test_an_infarct_raises_its_own_aimed_lead_and_is_located(system, region):
    st_uv = supine_injury_uv(region, system.leads)
    aimed = dict(zip(REGIONS, aimed_uv(system, st_uv), strict=True))
    assert aimed[region] > max(0.7 * max(aimed.values()), 80)
    place = locate(system, st_uv)
    assert (place.region, place.transmural) == (region, True)
    assert place.mirror != region and (region == "apical" or not adjacent(place.mirror, region))


def test_subendocardial_ischaemia_is_depression_with_the_opposite_wall_as_its_mirror():
    place = locate(EIGHT, supine_injury_uv("inferior", EIGHT_LEADS, transmural=False))
    assert (place.region, place.transmural, place.artery) == ("inferior", False, "RCA")
    assert place.mirror in ("anterior", "lateral")


@pytest.mark.parametrize(("st_uv", "regions"), CLASSIC.values(), ids=CLASSIC)
def test_classic_infarct_patterns(st_uv, regions):
    place = locate(EIGHT, np.array(st_uv, dtype=float))
    assert place.region in regions and place.transmural


def test_the_reference_of_franks_electrodes_does_not_matter():
    st_uv = supine_injury_uv("posterior", FRANK_ELECTRODES)
    assert aimed_uv(FRANK, st_uv + 500) == pytest.approx(aimed_uv(FRANK, st_uv), abs=1e-3)
    assert locate(FRANK, st_uv + 500) == locate(FRANK, st_uv)


def test_the_twelve_leads_are_used_when_there_are_also_x_y_z():
    both, st_uv = lead_system(XYZ + EIGHT_LEADS), supine_injury_uv("lateral", EIGHT_LEADS)
    assert not aimed_leads(both)[:, :3].any()
    assert locate(both, np.r_[np.full(3, np.nan), st_uv]) == locate(EIGHT, st_uv)


def test_nothing_is_located_from_x_y_z_or_a_lead_off_or_no_deviation():
    assert aimed_leads(lead_system(XYZ)) is None
    assert locate(lead_system(XYZ), np.array([0.0, 300, 0])) is None
    assert locate(EIGHT, np.r_[np.nan, np.full(7, 300)]) is None
    assert locate(EIGHT, np.zeros(8)) is None
