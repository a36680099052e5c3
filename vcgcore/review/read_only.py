"""Findings for a command that only reads: what must be computed goes in a scratch folder."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from vcgcore.errors import InputError
from vcgcore.formats import ImportOptions, open_signal
from vcgcore.recording import LIVE, SUFFIX, Recording, RecordingWriter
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
) -> Iterator[Findings]:
    """An input as last reviewed, with its companion sought in `folder`. Nothing is saved."""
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
                _write_results(findings, plan, results, progress)
            except InputError as error:
                raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error
            store = stack.enter_context(Recording(results))
            findings = replace(
                findings,
                store=store,
                analysis=LIVE,
                plan=plan,
                table=store.trends(),
                events=tuple(store.events()),
                edits=dict(findings.edits) | {-1 - i: e for i, e in enumerate(further_edits)},
            )
        yield findings


def _write_results(findings: Findings, plan: Plan, path: Path, progress: Progress) -> None:
    with RecordingWriter.create(path, findings.info, plan.settings, durable=False) as writer:
        for output in analyse(findings.file, plan, progress):
            writer.add(output)
            writer.commit()
