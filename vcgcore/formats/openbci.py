"""The text files of the OpenBCI GUI: a sample counter, then the channels in microvolts."""

import re
from dataclasses import replace

from vcgcore.formats.text_layout import Layout

# Full scale is 4.5 V over the gain; these are the ends for gains 24, 12, 8, 6, 4, 2 and 1.
RAILS_UV = tuple(4.5e6 / gain for gain in (24, 12, 8, 6, 4, 2, 1))


def is_openbci(layout: Layout) -> bool:
    return bool(re.match(r"\W*(OpenBCI Raw|OBCI SD)", layout.titles))


def openbci_layout(layout: Layout) -> Layout:
    """Only the ExG channels, timed by the counter: the timestamps are the host's, in bursts."""
    stated = re.search(r"Number of channels = (\d+)", layout.titles)
    width = len(layout.headings)
    n_channels = min(int(stated[1]) if stated else 16 if width > 16 else 8, width - 1)
    names = ("(uV)",) * n_channels  # the headings only number the board's inputs
    return replace(
        layout,
        headings=("Sample Index", *names, *layout.headings[n_channels + 1 :]),
        signals=tuple(range(1, n_channels + 1)),
        clock=0,
        clock_is_counter=True,
        clock_is_text=False,
        host_time=layout.headings.index("Timestamp") if "Timestamp" in layout.headings else None,
    )
