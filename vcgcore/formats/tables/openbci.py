"""The text files of the OpenBCI GUI: a sample counter, then the channels in microvolts."""

import re
from dataclasses import replace

from vcgcore.formats.tables import cells
from vcgcore.formats.tables.layout import Layout

# Full scale is 4.5 V over the gain; these are the ends for gains 24, 12, 8, 6, 4, 2 and 1.
RAILS_UV = tuple(4.5e6 / gain for gain in (24, 12, 8, 6, 4, 2, 1))


def is_openbci(layout: Layout) -> bool:
    return bool(re.match(r"\W*(OpenBCI Raw|OBCI SD)", layout.titles))


def openbci_layout(layout: Layout) -> Layout:
    """Only the ExG channels, timed by the counter and the computer's time stamps."""
    stated = re.search(r"Number of channels = (\d+)", layout.titles)
    width = len(layout.headings)
    # Older versions do not say. Their channels are followed by three accelerometer columns.
    n_numbers = sum(map(cells.is_number, layout.first_row[1:]))
    board = 16 if n_numbers >= 16 else 8 if n_numbers - _ends_in_unix_time(layout) >= 8 else 4
    n_channels = min(int(stated[1]) if stated else board, width - 1)
    names = ("(uV)",) * n_channels  # the headings only number the board's inputs
    headings = ["Packet", *names, *layout.headings[n_channels + 1 :]]
    # Older versions name no column, and end each row with the time of day and Unix time in ms.
    ends = (index for index in (width - 1, width - 2) if cells.is_time(layout.first_row[index]))
    clock = headings.index("Timestamp") if "Timestamp" in headings else next(ends, None)
    return replace(
        layout,
        headings=tuple(headings),
        signals=tuple(range(1, n_channels + 1)),
        counter=0,
        clock=clock,
        clock_is_text=clock is not None and cells.is_time(layout.first_row[clock]),
    )


def _ends_in_unix_time(layout: Layout) -> bool:
    return len(layout.first_row) > 1 and cells.is_time(layout.first_row[-2])
