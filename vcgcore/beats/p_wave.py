def find_p(signals_uv, qrs_onset, earliest, irregularity):
    return qrs_onset - 80, qrs_onset - 28
