"""The VCG Monitor application. Its command line is public; its Python names are not."""

PRODUCT_NAME = "VCG Monitor"
NOT_CERTIFIED = (
    "VCG Monitor is not a certified medical device. Do not rely on it for diagnosis or treatment."
)
NO_ARRHYTHMIA_ANALYSIS = "Arrhythmia analysis is not offered."
