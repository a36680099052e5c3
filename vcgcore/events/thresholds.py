"""Every number that the ischaemia watch decides by, with its unit and its origin.

"Holters" are the records of afpdb, svdb and stdb that are not set aside, with MIT-BIH and the QT
and European ST-T excerpts. "PTB" is the semi-synthetic turns and episodes on that database's beats.
A *share* without more is of the ischaemia threshold. A pair is keyed by whether there is X, Y, Z.
"""

# Episodes. For the vector, 50 µV for a minute (Jensen, Coron Artery Dis 1994;5:507). For single
# leads, the European ST-T Database's labels: bounds at 50 µV, and 100 µV for 30 s.
ONSET_SHARE = {True: 1.0, False: 0.5}  # a rise is timed from here
RELEASE_SHARE = {True: 0.7, False: 0.5}  # and is over below this
ABOVE_SHARE = {True: 0.8, False: 0.5}  # of the duration, to be spent over the threshold itself
# Of a second lead's depression, added to the first's. Depression in two leads is significant from
# half the size (Fourth Universal Definition). Chosen on the Holters.
SECOND_LEAD_SHARE = 0.5
RELEASE_S = 30.0  # low for so long ends an episode, as in the Long-Term ST Database's protocol B
DIRECTION_S = 40.0  # a change must keep its direction over this time; chosen on PTB
FORGOTTEN_AFTER_S = 120.0  # a gap after which a rise starts anew; twice the usual duration
HOVERING_S = 300.0  # a rise that stays under the threshold is dated back no further; by convention

# A large change alarms sooner. Chosen on the STAFF III occlusions and their controls.
LARGE_UV = 200.0  # or twice the threshold, if that is more
LARGE_TOLERANCE = 0.88  # of that size, since an average reads a little low
LARGE_OVER_NOISE = 9.0  # times the ST noise, since an artefact can keep time with the beats
LARGE_DURATION_SHARE = 1 / 3  # of the duration
SAME_DIRECTION = 0.7  # the mean of two successive vectors, as a share of the second
MOST_LEAD_OVER_VECTOR = 2.5  # a measured lead counts up to this multiple of the vector

# The bounds of every excuse. They are design rules, but for the second, which was chosen on afpdb.
UNWITNESSED_THRESHOLDS = 2.0  # so much that the QRS does not explain always alarms
NEW_ARRHYTHMIA_SHARE = 0.9  # and so much in an arrhythmia that the reference did not have
NEW_ELEVATION_SHARE = {True: 1.5, False: 1.0}  # a lead's rise, for its elevation to count as new
MOST_DRIFT_SHARE = 0.8  # so that twice the threshold is ischaemia however slowly it came

# The reach of each cause. Chosen on the Holters.
QRS_SLACK = 0.3  # µV of ST for each µV RMS by which the QRS has changed in that lead or direction
IDLE_QRS_SHARE = 0.05  # of the QRS's size: without a step, so much of its change excuses nothing
NEW_SHAPE_SLACK = 0.25  # µV of ST, in any direction, for each µV RMS of a step to another shape
SECONDARY_PER_S = 4.0  # µV of ST against each µVs of QRS area that a step adds
UNSURE_SHARE = 0.5  # so much of what a step has excused may later be given back, if ST was calm
HIGH_ST_UV, HIGH_ST_GROWTH = 200.0, 0.35  # a lead's resting ST may grow by this share of its excess
DRIFT_SHARE_PER_MIN = 0.04
IDLE_BPM = 15.0  # a smaller change of the heart rate excuses nothing
RATE_SHARE_PER_BPM = 0.012  # for each beat a minute beyond that
ARRHYTHMIA_SHARE_PER_BPM = 0.06  # the same, for a rise in an arrhythmia
NOTABLE_SHARE = 0.2  # from this difference between watched and raw, the screen names the cause

# Steps and anchors. Shares here are of the RMS size of the QRS. Chosen on the Holters and PTB.
NEW_QRS_SHARE = 0.15  # further than this from every anchor, a QRS is new; it is a turn of 9°
NEW_OVER_JITTER = 2.5  # if that is also this multiple of its usual jitter
AS_NEAR = 1.3  # anchors within this multiple of the least distance are equally near
STILL_SHARE = 0.10  # a QRS that changes less has not moved,
STILL_OVER_JITTER = 2.0  # nor has one that changes less than this multiple of its usual jitter
JITTER_COUNT = 9  # the averages over which the usual jitter is a median
SETTLED_S = 30.0  # still for so long, a QRS has settled
LONGEST_STEP_S = 40.0  # a QRS that moves for longer is changing, and not stepping
TURN_RESHAPING = 0.3  # with more than this left after a shift of the axis, it conducts otherwise
CALM_SHARE = 0.6  # of the threshold: under this, ST is at rest
MOST_ANCHORS = 10  # postures and shapes; it bounds the work and the stored state

# Naming a turn. Each of the first three alone is one turn's worth. Chosen on PTB and the Holters.
TURN_DEG = 9.0
TURN_SIZE = 0.15  # the logarithm of the loop's growth
TURN_IN_LEADS = 0.45  # of the QRS's size, without a whole loop
LONGEST_TURN_S = 70.0  # between the two still stretches
TURN_OVER_JITTER = 2.0  # times the usual jitter, which an irregular rhythm raises
INJURY_ST_SHARE = 0.6  # a step that leaves so much ST unexplained may be injury,
PLAIN_TURN = 1.4  # unless it is so many turns' worth,
BENDING_WITH_ST = 0.06  # with no more misfit than this for each
BENDING = 0.11  # the misfit for each turn's worth that is injury even without ST

# A plausible fit. Redz saw up to 25° and scales of 0.5 to 1.2 in patients who turned (9.2.2).
LARGEST_TURN_DEG = 45.0
SCALE_RANGE = (0.45, 2.0)
LARGEST_MISFIT = 0.35  # of the loop's size

# Conduction. Chosen on MIT-BIH.
WIDTH_CHANGE_MS = 24.0  # twice the CSE's limit on the scatter of the QRS end
CONDUCTION_RESHAPING = 0.2  # of the QRS's size: with less, only the J point has wandered
CONDUCTION_S = 30.0  # for so long before it is announced
ANNOUNCED_FOR_S = 300.0  # the event ends after this, even if the shape stays
MOST_ANNOUNCED = 32  # shapes remembered as announced; it bounds the stored state

# ST resolution: 50 % (Coron Artery Dis 2002;13:169) and 70 % (Zeymer, Eur Heart J 2001;22:769).
MILESTONES_PCT = (50, 70)
RESOLUTION_STEADY_S = 50.0  # the peak and the lowest level are medians, so that noise sets neither

FAULT_S = 30.0  # noise, or a lead without ECG, is an event after so long; three usual intervals
