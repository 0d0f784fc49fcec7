"""The names of the files that several methods write."""

RESULT, REPORT, RECEIPT = "result.json", "report.html", "receipt.json"
TRANSFORM, FIELD, REGISTERED = "transform.tfm", "transform.h5", "registered.nii.gz"
LANDMARKS = ("baseline.mrk.json", "followup.mrk.json")
SERIES = "series"  # the folder of --all-series, with a result for each
PICTURES = (REGISTERED, REPORT)  # what --transform-only leaves out

# The folder for DICOM, and what is in it. A series is a folder of numbered slices.
DICOM, SLICE = "dicom", "{:04}.dcm"
ALIGNED_SERIES, SUBTRACTION_SERIES = "registered", "subtraction"
REGISTRATION, SEGMENTATION, MEASUREMENTS = "registration.dcm", "lesions.dcm", "measurements.dcm"
