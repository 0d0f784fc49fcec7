"""The parts of the generated head, painted from the skin inwards.

Coordinates are those of ``phantom_person``. A path is a list of (x, y, z, radius).
"""

import numpy as np

from .canvas import Canvas
from .person import DENS_TIP, EYE_RADIUS_MM, SKULL_MM, TUMOUR_CENTRE, Person
from .shapes import ellipsoid, join, mirrored, ramp, rod
from .tissues import Tissue

SIDES = (1, -1)
SKIN_MM = 1.8
SKULL_TABLE_MM = 2.3
CORTEX_MM = 2.3
FOLD_SLOPE_MM = 4.5  # distance from a sulcus per unit of the folding field
SULCUS_DEPTH_MM = 20.0
VERTEBRA_PITCH_MM = 17.0
NECK_SLOPE = 0.1  # mm backwards for each mm down


def paint_head(canvas: Canvas, person: Person, tumour_radius_mm: float) -> None:
    vault = person.vault(canvas.points)
    skin = person.skin(canvas.points, vault)
    _soft_tissue(canvas, person, skin)
    _jaws(canvas)
    _spine(canvas)
    cranium = canvas.within((-80, -82, -74), (80, 114, 86))
    vault = person.vault(cranium.points)
    cavity = person.cavity(cranium.points, vault)
    _skull(cranium, person, cavity)
    _airways(canvas)
    _orbits(canvas, person)
    cranium.paint(Tissue.CSF, cavity)
    _hemispheres(cranium, person, cavity)
    _deep_brain(canvas)
    _brain_stem(canvas)
    _vessels(canvas, person)
    if tumour_radius_mm > 0:
        radii = tumour_radius_mm / person.scale
        canvas.blob(Tissue.TUMOUR, TUMOUR_CENTRE, radii)
        canvas.blob(Tissue.NECROSIS, TUMOUR_CENTRE + radii * (0.15, -0.1, 0.1), radii * 0.4)


def _soft_tissue(canvas: Canvas, person: Person, skin: np.ndarray) -> None:
    x, y, z = canvas.points
    for side in SIDES:
        canvas.tube(Tissue.SKIN, [(side * 68, 14, -40, 10), (side * 77, 22, -38, 7)])
        canvas.blob(Tissue.SKIN, (side * 79, 24, -36), (3.5, 14, 27))
    canvas.paint(Tissue.SKIN, skin)
    nose = ramp(y, -66, -76) * ramp(z, -14, -24) * ramp(z, -82, -72)  # cartilage, with little fat
    canvas.paint(Tissue.FAT, skin + SKIN_MM + 3 * nose)
    muscle = skin + person.scalp_mm - 0.8 + ramp(z, -20, -60) * 1.5 - 2.5 * nose
    canvas.paint(Tissue.MUSCLE, muscle)
    # Sheets of fat part the muscles, and run along the neck.
    sheets = np.abs(person.streaks((x, y, z * 0.3))) * FOLD_SLOPE_MM
    canvas.paint(Tissue.FAT, sheets - 0.1, muscle, z + 35)


def _jaws(canvas: Canvas) -> None:
    for side in SIDES:
        mandible = np.array(
            [(49, 2, -50, 5), (41, -4, -92, 5), (27, -40, -110, 6), (0, -58, -114, 7)]
        ) * (side, 1, 1, 1)
        canvas.tube(Tissue.BONE, mandible)
        canvas.tube(Tissue.MARROW, mandible - (0, 0, 0, 2.2))
        for z in (-84, -97):
            arch = [(side * 26, -26, z, 5), (side * 20, -56, z, 5), (0, -69, z, 4.5)]
            canvas.tube(Tissue.BONE, arch)
    canvas.blob(Tissue.MUSCLE, (0, -32, -99), (20, 30, 17))  # tongue
    canvas.blob(Tissue.BONE, (0, -44, -76), (22, 28, 2.5))  # hard palate


def _spine(canvas: Canvas) -> None:
    x, y, top = DENS_TIP
    for number in range(7):
        z = top - 26 - number * VERTEBRA_PITCH_MM
        front = y + NECK_SLOPE * (top - z) - 2
        part = canvas.within((-22, front - 10, z - 9), (22, front + 52, z + 9))
        across, back, up = part.points
        body = ellipsoid((across, back, 0 * up), (0, front, 0), (11, 8.5, 9))
        body = np.maximum(body, np.abs(up - z) - 6.5)
        arch = np.hypot(np.hypot(across, back - front - 19) - 14, (up - z) * 0.7) - 3.5
        spine = rod(part.points, (0, front + 33, z, 4), (0, front + 46, z - 3, 3.5))
        vertebra = np.minimum(body, np.minimum(arch, spine))
        part.paint(Tissue.BONE, vertebra)
        part.paint(Tissue.MARROW, vertebra + 1.5)
    part = canvas.within((-26, y - 14, top - 16), (26, y + 38, top))
    across, back, up = part.points
    atlas = np.hypot(np.hypot(across, back - y - 11) - 20, (up - top + 8) * 0.8) - 3.5
    part.paint(Tissue.BONE, atlas)
    part.paint(Tissue.MARROW, atlas + 1.5)
    dens = np.array([(x, y, top - 5.5, 5.5), (x, y, top - 24, 6)])
    canvas.tube(Tissue.BONE, dens)
    canvas.tube(Tissue.MARROW, dens - (0, 0, 0, 1.6))


def _skull(cranium: Canvas, person: Person, cavity: np.ndarray) -> None:
    cranium.paint(Tissue.BONE, cavity - SKULL_MM)
    _, _, z = cranium.points
    # The marrow thins out towards the temples and the base.
    half = (SKULL_MM / 2 - SKULL_TABLE_MM) - 1.2 * ramp(z, 25, -10)
    half += 0.2 * person.streaks(cranium.points)
    cranium.paint(Tissue.MARROW, np.abs(cavity - SKULL_MM / 2) - half)
    for side in SIDES:
        cranium.tube(Tissue.BONE, [(side * 20, 10, -44, 6), (side * 54, 24, -45, 10)])  # petrous
        cranium.tube(Tissue.BONE, [(side * 49, -48, -40, 4), (side * 62, -8, -40, 2)])  # zygoma
    clivus = np.array([(0, 0, -33, 8), (0, 19, -60, 4)])
    cranium.tube(Tissue.BONE, clivus)
    cranium.tube(Tissue.MARROW, clivus - (0, 0, 0, 1.8))


def _airways(canvas: Canvas) -> None:
    canvas.blob(Tissue.BONE, (0, -44, -48), (15, 33, 27))
    canvas.blob(Tissue.MUCOSA, (0, -46, -57), (14, 31, 16))
    canvas.blob(Tissue.MUSCLE, (0, -48, -50), (2, 33, 24))  # septum
    pharynx = np.array([(0, -16, -62, 8), (0, 1, -76, 7), (0, 4, -110, 6), (0, 4, -200, 8)])
    canvas.tube(Tissue.MUCOSA, pharynx + np.array([0, 0, 0, 2]))
    canvas.tube(Tissue.AIR, pharynx)
    canvas.blob(Tissue.AIR, (0, -14, -36), (13, 13, 9))  # sphenoid
    for side in SIDES:
        canvas.blob(Tissue.MUCOSA, (side * 28, -44, -61), (13.5, 18, 14))
        canvas.blob(Tissue.AIR, (side * 28, -44, -61), (12.5, 17, 13))  # maxillary
        canvas.blob(Tissue.AIR, (side * 7.5, -46, -33), (6, 22, 11))  # ethmoid
        canvas.blob(Tissue.AIR, (side * 9, -70, -9), (10, 3.5, 9))  # frontal
        canvas.blob(Tissue.AIR, (side * 5, -46, -55), (2.2, 33, 18))  # nasal passage
        canvas.tube(Tissue.AIR, [(side * 8, -84, -71, 3.5), (side * 7, -66, -63, 3)])
        canvas.tube(Tissue.AIR, [(side * 50, 13, -42, 3), (side * 80, 12, -41, 4)])  # ear canal
        canvas.tube(Tissue.BONE, [(side * 2, -71, -25, 2), (side * 3, -78, -39, 1.2)])  # nasal


def _orbits(canvas: Canvas, person: Person) -> None:
    for side in SIDES:
        eye = np.multiply(person.eye, (side, 1, 1))
        apex = np.array([side * 17, -22, -27])
        part = canvas.within(eye - 24, eye + np.array([24, 44, 24]))
        cone = rod(part.points, (*(eye + np.array([0, 4, 0])), 16.5), (*apex, 4))
        rim = float(eye[1]) - part.points[1]
        part.paint(Tissue.BONE, cone - 2, rim + 2)
        part.paint(Tissue.FAT, cone, rim - 5)
        part.tube(Tissue.GREY_MATTER, [(*eye, 2.2), (*apex, 2)])  # optic nerve
        for offset in ((12, 3, 0), (-12, 3, 0), (0, 3, 12), (0, 3, -12)):
            part.tube(Tissue.MUSCLE, [(*(eye + offset), 1.8), (*apex, 2)])
        part.blob(Tissue.MUSCLE, eye, (EYE_RADIUS_MM + 1) / person.scale)  # sclera
        part.blob(Tissue.VITREOUS, eye, EYE_RADIUS_MM / person.scale)
        part.blob(Tissue.LENS, eye - (0, 8, 0), (4.5, 2, 4.5))


def _hemispheres(cranium: Canvas, person: Person, cavity: np.ndarray) -> None:
    """Cerebrum and cerebellum, with the falx and the tentorium that part them."""
    x, y, z = points = cranium.points
    tent = person.tentorium(points)
    behind_notch = 34 - y - np.maximum(np.abs(x) - 18, 0)
    cisterns = rod(points, (0, 2, -20, 13), (0, 28, -14, 19))
    above_tent = np.minimum(1.5 - tent, np.maximum(y - 14, 14 - np.abs(x)))
    outline = np.maximum(np.maximum(cavity + 2.5, above_tent), -cisterns)
    outline = np.maximum(outline, 0.3 - np.abs(x))
    sheets = np.abs(person.folds(points)) * FOLD_SLOPE_MM
    sulci = np.hypot(sheets, np.maximum(-outline - SULCUS_DEPTH_MM, 0))
    sulci += 4 * ramp(np.abs(x), 6, 16) * ramp(cavity, -22, -32)  # deep white matter is unfolded
    cortex = -join(-outline, sulci - 0.4, 2)
    cranium.paint(Tissue.GREY_MATTER, cortex)
    cranium.paint(Tissue.WHITE_MATTER, cortex + CORTEX_MM)
    cranium.paint(Tissue.CSF, np.abs(x) - 0.5, cavity)  # the fissure between the hemispheres

    cerebellum = np.maximum(np.maximum(cavity + 2.5, tent + 2), 38 - y - 0.45 * np.abs(x))
    cranium.paint(Tissue.GREY_MATTER, cerebellum)
    folia = np.sin(11 * np.arctan2(z + 32, y - 42) + x * x / 400)
    cranium.paint(Tissue.WHITE_MATTER, 1.5 * folia + 1.1, cerebellum + 5)
    cranium.paint(Tissue.CSF, 1.7 - 1.5 * folia, cerebellum, -cerebellum - 8)
    core = rod(mirrored(points), (8, 30, -33, 7), (22, 54, -36, 9))
    cranium.paint(Tissue.WHITE_MATTER, core)

    cranium.paint(Tissue.DURA, np.abs(tent) - 0.3, cavity, behind_notch)
    free_edge = ellipsoid(points, (0, 2, -2), (50, 52, 42))
    cranium.paint(Tissue.DURA, np.abs(x) + 0.1, cavity, -tent, -free_edge)


def _deep_brain(canvas: Canvas) -> None:
    part = canvas.within((-16, -34, -4), (16, 48, 32))
    arch = np.abs(ellipsoid(part.points, (0, 6, 6), (70, 33, 19))) - 3.5
    part.paint(Tissue.WHITE_MATTER, arch, 2 - part.points[2], np.abs(part.points[0]) - 14)
    for side in SIDES:
        flip = (side, 1, 1, 1)
        canvas.blob(Tissue.GREY_MATTER, (side * 23, -1, 1), (5, 15, 9))  # putamen
        canvas.blob(Tissue.GREY_MATTER, (side * 13, -12, 9), (5, 9, 8))  # caudate
        canvas.blob(Tissue.GREY_MATTER, (side * 10, 17, 5), (9.5, 15, 9))  # thalamus
        ventricle = [(11, -23, 7, 3), (6, -12, 14, 5), (8, 12, 19, 4.5), (21, 36, 12, 5.5)]
        ventricle += [(29, 33, -2, 3), (31, 10, -16, 1.5)]
        canvas.tube(Tissue.CSF, np.multiply(ventricle, flip))
        canvas.tube(Tissue.CSF, np.multiply([(23, 38, 9, 4), (22, 60, 3, 1.5)], flip))
        canvas.tube(Tissue.MUCOSA, np.multiply([(14, 24, 15, 1), (23, 35, 8, 2)], flip))  # plexus
    canvas.blob(Tissue.CSF, (0, 11, 0), (2, 14, 9))  # third ventricle


def _brain_stem(canvas: Canvas) -> None:
    cord = [(0, 41, -72, 4.5), (0, 41 + NECK_SLOPE * 128, -200, 4)]
    canvas.tube(Tissue.CSF, [(0, 22, -30, 16), (0, 39, -58, 13), (0, 41, -72, 10)])
    canvas.tube(Tissue.CSF, np.add(cord, (0, 0, 0, 4.5)))
    canvas.tube(Tissue.WHITE_MATTER, [(0, 22, -9, 11), (0, 29, -34, 9), (0, 36, -54, 7), *cord])
    canvas.blob(Tissue.WHITE_MATTER, (0, 22, -31), (16, 12, 13))  # pons
    canvas.blob(Tissue.CSF, (0, 42, -32), (6, 4.5, 9))  # fourth ventricle
    canvas.blob(Tissue.MUCOSA, (0, -3, -26), (6, 5, 3.5))  # pituitary


def _vessels(canvas: Canvas, person: Person) -> None:
    canvas.tube(Tissue.BLOOD, person.sagittal_sinus[::10])
    confluence = person.sagittal_sinus[0, :3]
    canvas.blob(Tissue.BLOOD, confluence, (7, 4.8, 6))
    straight = [(*confluence, 2.8), (0, 46, person.confluence_z + 22, 2.2), (0, 34, 1, 1.5)]
    canvas.tube(Tissue.BLOOD, straight)
    canvas.tube(Tissue.BLOOD, [(0, 7, -18, 1.5), (1, 8.5, -36, 1.6), (0, 24, -54, 1.5)])  # basilar
    for side in SIDES:
        canvas.tube(Tissue.BLOOD, person.transverse_sinus(side))
        carotid = [(12, -6, -24, 2.2), (14, 2, -42, 2.4), (25, 9, -60, 2.5), (23, 5, -190, 3)]
        canvas.tube(Tissue.BLOOD, np.multiply(carotid, (side, 1, 1, 1)))
