"""The VCG Monitor application. Its command line is public; its Python names are not."""

import sys

PRODUCT_NAME = "VCG Monitor"
NOT_CERTIFIED = (
    "VCG Monitor is not a certified medical device. Do not rely on it for diagnosis or treatment."
)
ARRHYTHMIA_SCOPE = (
    "It looks for arrests, atrial fibrillation, tachycardias, ventricular beats, pauses, pacing "
    "and a long QTc. It does not name atrial flutter, or the degree of a heart block."
)
BAD_INPUT = 2  # the exit status


def complain(message: object) -> None:
    """Print one line on stderr."""
    print("vcgmon:", " ".join(str(message).splitlines()), file=sys.stderr)
