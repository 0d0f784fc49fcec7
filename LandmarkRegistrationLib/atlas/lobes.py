"""The lobe, or other large part of the brain, that a structure's name places it in."""

import re

from .names import is_ventricle, words

# By title: a short mark for pictures, and the words that tell. The first that matches counts.
LOBES = {
    "Cerebellum and brainstem": ("Cb", r"cerebell|verm|stem|\bpons|medulla|midbrain"),
    "Cingulate gyrus and insula": ("Ci", "cingul|insula"),
    "Occipital lobe": ("Oc", r"occipital(?!.*temporal)|\bcuneus|lingual|calcarine"),
    "Temporal lobe": ("Te", "temporal|fusiform|entorhinal|hippocamp|amygdala|heschl"),
    "Parietal lobe": ("Pa", r"parietal|postcentral|precuneus|supramarginal|\bangular"),
    "Frontal lobe": ("Fr", "frontal|precentral|paracentral|opercularis|triangularis|orbital"),
    "Deep grey matter": ("Dg", "thalam|caudate|putamen|pallid|accumbens|diencephalon|forebrain"),
}


def lobe_of(name: str) -> str | None:
    """A key of ``LOBES``; None for a ventricle, and for a name that tells nothing."""
    if is_ventricle(name):
        return None
    spaced = " ".join(words(name))
    return next((lobe for lobe, (_, telling) in LOBES.items() if re.search(telling, spaced)), None)
