"""The third of the patients that no method may be shaped on. They give the final figures."""

import re


def is_set_aside(database, record):
    """Whether a record, named as in its folder, is of a patient who is set aside."""
    if database not in ("afpdb", "svdb", "stdb", "cpsc2021"):
        return False
    number = int(re.search(r"\d+", record)[0])
    patient = (number + 1) // 2 if database == "afpdb" else number  # 2k-1 and 2k are one patient
    return patient % 3 == 0
