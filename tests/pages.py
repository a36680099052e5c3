"""Generated doc pages, whose sections can be rewritten one at a time."""

import argparse
import re
import textwrap
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
_MARK = re.compile(r"^<!-- (\w+) -->\n", re.MULTILINE)


def chosen(description, known):
    """The names on the command line, or all."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    names = parser.parse_args().names or list(known)
    if unknown := set(names) - set(known):
        parser.error(f"no such section: {', '.join(unknown)}")
    return names


def _refilled(text):
    paragraphs = text.strip().split("\n\n")
    fill = textwrap.TextWrapper(100, break_long_words=False, break_on_hyphens=False).fill
    return "\n\n".join(
        p if p.startswith(("#", "|", "- ", "!", " ")) else fill(p) for p in paragraphs
    )


def put_section(page, opening, order, name, text):
    parts = _MARK.split(page.read_text(encoding="utf-8"))[1:] if page.exists() else []
    sections = dict(zip(parts[::2], parts[1::2], strict=True)) | {name: _refilled(text)}
    marked = [f"<!-- {each} -->\n{sections[each].strip()}" for each in order if each in sections]
    page.write_text("\n\n".join([opening.strip(), *marked]) + "\n", encoding="utf-8")
