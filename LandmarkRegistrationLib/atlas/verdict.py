"""Whether the fitted labels can be trusted."""

from ..core.verdict import Finding, Judgement, fold
from .evidence import AtlasEvidence

# Limits as (review, fail). docs/benchmarks/atlas.md gives the values that real heads reach.
AGREEMENT = (0.25, 0.15)
HELD_OUT_AGREEMENT = (0.3, 0.2)
HELD_OUT_GAIN = (-0.03, -0.06)  # a brain just like the template has nothing to gain
CHAMFER_MM = (1.2, 3.0)
IN_SCAN = (0.9, 0.5)
STRETCH = (1.3, 1.6)
REGIONAL_LOSS = 0.25
VENTRICLE_OVERLAP = 0.5
MIN_VENTRICLES_ML = 1.0
THICK_MM = 3.0
LARGE_LESION = 0.05  # of the brain
NOT_INVERTED = 0.01


def judge(evidence: AtlasEvidence, weakest: str = "") -> Judgement:
    """``weakest`` names the structure in the region of ``regional_loss``."""
    e = evidence
    unseen = e.ventricles_ml < MIN_VENTRICLES_ML
    worsened = e.held_out_gain < HELD_OUT_GAIN[0]
    place = f"Around the structure “{weakest}”" if weakest else "In one region"
    return fold(
        Finding("The atlas had to be folded over itself to fit.", fail=not e.least_jacobian > 0),
        Finding(
            "With the brain's outline fitted, grey and white matter match the atlas's poorly. The "
            "scan may not be T1-weighted, or the brain may be displaced or wrongly outlined.",
            review=e.agreement < AGREEMENT[0],
            fail=not e.agreement >= AGREEMENT[1],
        ),
        Finding(
            "In patches of the brain that were kept back to test the fit, grey and white matter "
            f"match the atlas's poorly (correlation {e.held_out_agreement:.2f}).",
            review=e.held_out_agreement < HELD_OUT_AGREEMENT[0],
            fail=not e.held_out_agreement >= HELD_OUT_AGREEMENT[1],
        ),
        Finding(
            "The local morph made grey and white matter match worse in the patches that were kept "
            f"back to test it: the correlation fell by {-e.held_out_gain:.2f}.",
            review=worsened,
            fail=e.held_out_gain < HELD_OUT_GAIN[1],
        ),
        Finding(
            f"{place}, the local morph made grey and white matter match worse; check the labels "
            "there.",
            review=not worsened and e.regional_loss > REGIONAL_LOSS,
        ),
        Finding(
            "No dark ventricles were found, so the deep structures are placed less surely.",
            review=unseen,
        ),
        Finding(
            "The ventricle labels cover the ventricles poorly; check the structures beside them.",
            review=not unseen and e.ventricle_overlap < VENTRICLE_OVERLAP,
        ),
        Finding(
            f"Only {e.in_scan:.0%} of the brain is in the scan.",
            review=e.in_scan < IN_SCAN[0],
            fail=e.in_scan < IN_SCAN[1],
        ),
        Finding(
            f"The brain's surfaces remain {e.chamfer_mm:.1f} mm from the atlas's.",
            review=e.chamfer_mm > CHAMFER_MM[0],
            fail=e.chamfer_mm > CHAMFER_MM[1],
        ),
        Finding(
            f"The atlas was stretched {e.stretch - 1:.0%} more one way than another; check the "
            "brain's outline and the scan's voxel size.",
            review=e.stretch > STRETCH[0],
            fail=e.stretch > STRETCH[1],
        ),
        Finding(
            f"The lesion has {e.lesion_share:.0%} of the brain's volume, and may have pushed "
            "structures further aside than the labels show.",
            review=e.lesion_share > LARGE_LESION,
        ),
        Finding(
            f"The slices are {e.voxel_mm:.1f} mm thick, too thick for small structures and sulci.",
            review=e.voxel_mm > THICK_MM,
        ),
        Finding(
            f"For {max(e.not_inverted, 0.0001):.2%} of the points tested, the way back from the "
            "atlas to the scan was not found. The labels are drawn without it.",
            review=e.not_inverted > NOT_INVERTED,
            note=e.not_inverted > 0,
        ),
        Finding(
            f"About {e.mass_ml:.0f} mL of unmarked tissue is much brighter than brain, as an "
            "enhancing tumour is, and was left out of the fit.",
            note=e.mass_ml > 0,
        ),
        passed=[
            f"The brain's surface and ventricles lie {e.chamfer_mm:.1f} mm from the atlas's. Grey "
            "and white matter also match in patches that were kept back to test the fit "
            f"(correlation {e.held_out_agreement:.2f})."
        ],
    )
