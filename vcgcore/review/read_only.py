"""Findings for a command that only reads: what must be computed goes in a scratch folder."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.formats import ImportOptions, open_signal
from vcgcore.recording import LIVE, SUFFIX, Recording, RecordingWriter
from vcgcore.review.analysis import Analysis
from vcgcore.review.companion import companion_path, saved_options
from vcgcore.review.edits import Edit
from vcgcore.review.findings import Findings
from vcgcore.review.plan import Plan
from vcgcore.review.reanalysis import Progress, analyse
from vcgcore.review.review import Review


@contextmanager
def reviewed(
    path: Path,
    options: ImportOptions,
    folder: Path,
    *,
    edited: bool = True,
    further_edits: Sequence[Edit] = (),
    progress: Progress = lambda _: None,
    until_s: float = math.inf,
) -> Iterator[Findings]:
    """An input as last reviewed, with its companion sought in `folder`. Nothing is saved.

    If it has to be analysed, that stops once it has passed `until_s`.
    """
    if options == ImportOptions():
        options = saved_options(path, folder)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        file = stack.enter_context(closing(open_signal(path, options)))
        if not isinstance(file, Recording) and not companion_path(path, file, folder).exists():
            folder = scratch
        review = stack.enter_context(closing(Review(path, file, options, folder)))
        findings = review.findings(edited=edited)
        plan = (review.plan if edited else findings.plan).edited(further_edits)
        if not len(findings.table) or plan != findings.plan or (edited and review.is_behind):
            results = scratch / f"results{SUFFIX}"
            try:
                _write_results(findings, plan, results, progress, until_s)
            except InputError as error:
                raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error
            store = stack.enter_context(Recording(results))
            changes = [edit for edit in further_edits if edit in plan.edits]
            analysis = Analysis(store, LIVE, plan).read()
            findings = review.findings_of(analysis, edited=edited, further_edits=changes)
        yield findings


def _write_results(
    findings: Findings, plan: Plan, path: Path, progress: Progress, until_s: float
) -> None:
    with RecordingWriter.create(path, findings.info, plan.settings, durable=False) as writer:
        for output in analyse(findings.file, plan, progress):
            writer.add(output)
            writer.commit()
            if output.points and output.points[-1].end_s > until_s:
                break
