"""The fit around tumours, and the evidence that judges it."""

import re

import numpy as np
import pytest
from scipy.spatial import KDTree

from LandmarkRegistrationLib import Progress, fit_atlas
from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.anatomy.detection import find_anatomy
from LandmarkRegistrationLib.atlas.chamfer import chamfer_distance
from LandmarkRegistrationLib.atlas.fit import fit_steps
from LandmarkRegistrationLib.atlas.held_out import PATCH_MM, TESTED_MM
from LandmarkRegistrationLib.atlas.lobes import lobe_of
from LandmarkRegistrationLib.atlas.masses import unmarked_masses
from LandmarkRegistrationLib.atlas.report import render_atlas_report
from LandmarkRegistrationLib.core.geometry import lattice
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.scans import read_scan
from Testing.atlas import bad_morphs
from Testing.atlas.masses import with_mass
from Testing.atlas.tumours import tumour_mask
from Testing.real_scans import real


def steps_on(name, atlas):
    anatomy = find_anatomy(read_scan(real(name)))
    brain = find_brain(anatomy)
    return fit_steps(anatomy, brain, atlas, None, Progress()), brain


@pytest.fixture(scope="module")
def schwannoma(atlas):
    return steps_on("contrast/schwannoma_3d", atlas)


def test_an_unmarked_meningioma_beside_the_falx_is_fitted_around_and_leads_the_report(atlas):
    result = fit_atlas(real("contrast/meningioma_5mm_baseline"), atlas)
    thick, mass = result.reasons
    assert (result.verdict, result.evidence["not_inverted"]) == ("review", 0)
    assert "5.0 mm thick" in thick
    assert "brighter than brain" in mass
    assert result.evidence["mass_ml"] == pytest.approx(17, abs=4)
    assert result.evidence["held_out_gain"] > 0.05
    assert result.contacts == ()
    report = render_atlas_report(result)
    assert re.search("<h2>(.*?)</h2>", report)[1] == "Where the bright mass lies"
    assert re.search(r"mL\) lies \d+% in Superior Frontal \(left\)", report)


def test_a_schwannoma_in_its_cistern_is_found_and_guides_nothing(schwannoma):
    fit, mask = schwannoma[0], tumour_mask("contrast/schwannoma_3d")
    inside = mask.to_world(np.argwhere(mask.array))
    assert fit.masses.sample(inside, 0, 0).mean() > 0.7
    for points in (fit.edges.points, fit.matches[0].surface.points):
        assert not mask.sample(points, 0, 0).any()


def test_a_faintly_enhancing_tumour_is_not_taken_for_choroid_plexus(atlas):
    fit, _ = steps_on("contrast/tumour_thick_slices", atlas)
    beside_the_left_atrium = lattice(range(34, 46), range(24, 34), [6])
    assert fit.ventricles.sample(beside_the_left_atrium, outside=0).max() < 0.5


@pytest.mark.parametrize(
    ("site", "kind", "masked"),
    [("falx", "dark", True), ("convexity", "ring", False), ("skull base", "solid", False)],
)
def test_the_fit_follows_the_brain_that_a_mass_pushes_aside(atlas, elderly, site, kind, masked):
    mass = with_mass(elderly.scan.volume, elderly.brain, elderly.transform, site, kind)
    result = fit_atlas(mass.scan, atlas, lesion=mass.mask if masked else None)
    (near, _), (further, _) = mass.errors(result.transform, elderly.transform)
    assert result.verdict == "pass"
    assert near < 0.9 * mass.errors(elderly.transform, elderly.transform)[0][0]
    assert further < 1
    unmarked_ml = 0 if masked else mass.mask.array.sum() * mass.mask.voxel_ml
    assert result.evidence["mass_ml"] == pytest.approx(unmarked_ml, rel=0.25)


def test_a_reader_is_not_told_of_the_marked_lesion_the_confluence_or_a_speck():
    masses = Volume(np.zeros((100, 20, 20), bool), np.eye(4))
    masses.array[:10] = masses.array[30:40] = masses.array[60:70] = masses.array[90:92] = True
    marked, confluence = Volume(masses.array[:20], np.eye(4)), np.array([35.0, 10, 10])
    left = unmarked_masses(masses, marked, confluence)
    assert (left.array.sum(), left.centre[0]) == (4000, 64.5)
    assert unmarked_masses(masses, masses, None) is None
    sliver = Volume(masses.array[:2], np.eye(4))
    assert unmarked_masses(masses, sliver, None).array.sum() == 3200 + 2 * 4000


def test_the_points_that_test_the_morph_lie_apart_from_those_that_guide_it(schwannoma):
    fit, _ = schwannoma
    gaps, _ = KDTree(fit.edges.points).query(fit.held_out.edges.points)
    assert len(gaps) > 3000
    assert gaps.min() >= (PATCH_MM - TESTED_MM) / 2


def test_a_morph_that_fits_the_surfaces_but_not_the_brain_between_them_fails(atlas, schwannoma):
    fit, brain = schwannoma
    assert bad_morphs.judged(fit, fit.transform, atlas, brain)[1][0] == "pass"
    wrong = bad_morphs.misled(fit)
    assert chamfer_distance(fit.matches, wrong.map) < 0.7
    verdict, reasons = bad_morphs.judged(fit, wrong, atlas, brain)[1]
    assert verdict == "fail"
    assert "kept back" in reasons[0]


def test_a_morph_that_slipped_in_one_region_is_doubted_there(atlas, schwannoma):
    fit, brain = schwannoma
    wrong = bad_morphs.slipped(fit, (40, 50, 30))  # the left parietal lobe
    verdict, reasons = bad_morphs.judged(fit, wrong, atlas, brain)[1]
    assert verdict == "review"
    (name,) = re.findall("^Around the structure “(.*)”", reasons[0])
    assert (lobe_of(name), name[-6:]) == ("Parietal lobe", "(left)")
