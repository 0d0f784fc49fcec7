"""Filters, resampling, morphology and comparison of images, with no knowledge of anatomy."""
