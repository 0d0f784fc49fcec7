"""What the generated head is made of, and how each tissue looks."""

from enum import Enum, auto


class Tissue(Enum):
    AIR = auto()
    SKIN = auto()
    FAT = auto()
    MUSCLE = auto()
    MUCOSA = auto()
    BONE = auto()
    MARROW = auto()
    CSF = auto()
    GREY_MATTER = auto()
    WHITE_MATTER = auto()
    DURA = auto()
    BLOOD = auto()
    VITREOUS = auto()
    LENS = auto()
    TUMOUR = auto()
    NECROSIS = auto()


# Arbitrary units, in the ratios of a 3D gradient-echo T1.
PLAIN_T1 = {
    Tissue.AIR: 0.0,
    Tissue.SKIN: 340.0,
    Tissue.FAT: 850.0,
    Tissue.MUSCLE: 270.0,
    Tissue.MUCOSA: 310.0,
    Tissue.BONE: 40.0,
    Tissue.MARROW: 400.0,
    Tissue.CSF: 80.0,
    Tissue.GREY_MATTER: 300.0,
    Tissue.WHITE_MATTER: 430.0,
    Tissue.DURA: 200.0,
    Tissue.BLOOD: 230.0,
    Tissue.VITREOUS: 95.0,
    Tissue.LENS: 280.0,
    Tissue.TUMOUR: 270.0,
    Tissue.NECROSIS: 160.0,
}
CONTRAST_T1 = PLAIN_T1 | {
    Tissue.SKIN: 400.0,
    Tissue.MUSCLE: 300.0,
    Tissue.MUCOSA: 640.0,
    Tissue.DURA: 430.0,
    Tissue.BLOOD: 900.0,
    Tissue.TUMOUR: 800.0,
}
