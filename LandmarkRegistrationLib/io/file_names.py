"""The names of the files that several methods write."""

RESULT, REPORT, RECEIPT = "result.json", "report.html", "receipt.json"
TRANSFORM, FIELD, REGISTERED = "transform.tfm", "transform.h5", "registered.nii.gz"
LANDMARKS = ("baseline.mrk.json", "followup.mrk.json")
PICTURES = (REGISTERED, REPORT)  # what --transform-only leaves out
