"""Scans as DICOM series."""
