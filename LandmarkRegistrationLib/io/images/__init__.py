"""Scans in single files: NIfTI, NRRD and MetaImage."""
