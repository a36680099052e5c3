"""Matrices between lead systems. Axes: +X left, +Y feet, +Z back. Rows are the outputs."""

import numpy as np

from vcgcore.arrays import frozen

# Frank 1956, Circulation 13:737. Columns: FRANK_ELECTRODES.
FRANK = frozen(
    np.array(
        [
            [0.610, 0.171, 0.0, -0.781, 0.0, 0.0, 0.0],
            [0.0, 0.0, 0.0, 0.0, 0.345, 0.655, -1.0],
            [0.133, -0.231, -0.374, -0.264, 0.736, 0.0, 0.0],
        ]
    )
)

# Kors's regression, as in BRAVEHEART. Columns: EIGHT_LEADS.
KORS = frozen(
    np.array(
        [
            [0.38, -0.07, -0.13, 0.05, -0.01, 0.14, 0.06, 0.54],
            [-0.07, 0.93, 0.06, -0.02, -0.05, 0.06, -0.17, 0.13],
            [0.11, -0.23, -0.43, -0.06, -0.14, -0.20, -0.11, 0.31],
        ]
    )
)

# Dower 1980, Clin Cardiol 3:87. Rows: EIGHT_LEADS.
DOWER = frozen(
    np.array(
        [
            [0.632, 0.235, -0.515, 0.044, 0.882, 1.213, 1.125, 0.831],
            [-0.235, 1.066, 0.157, 0.164, 0.098, 0.127, 0.127, 0.076],
            [0.059, -0.132, -0.917, -1.387, -1.277, -0.601, -0.086, 0.230],
        ]
    ).T
)

INVERSE_DOWER = frozen(np.linalg.pinv(DOWER))

# Einthoven's and Goldberger's identities. Rows: TWELVE_LEADS; columns: EIGHT_LEADS.
TWELVE_FROM_EIGHT = frozen(
    np.block(
        [
            [
                np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]]),
                np.zeros((6, 6)),
            ],
            [np.zeros((6, 2)), np.eye(6)],
        ]
    )
)

XYZ_TRANSFORMS = {"kors": KORS, "dower": INVERSE_DOWER}
