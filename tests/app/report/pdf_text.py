"""Reads a PDF back with Poppler, which shares no code with the writer."""

import re
import subprocess

import numpy as np

from tests.windows import needs_tool


def _poppler(*command):
    needs_tool(command[0])
    return subprocess.run([*map(str, command)], capture_output=True, check=True).stdout


def page_texts(path):
    pages = _poppler("pdftotext", "-raw", "-enc", "UTF-8", path, "-").decode().split("\f")[:-1]
    return [" ".join(page.split()) for page in pages]


def word_boxes_pt(path):
    """Rows of left, top, right and bottom."""
    words = _poppler("pdftotext", "-bbox", path, "-").decode()
    return np.array(
        re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)"', words), float
    )


def page_rgb(path, page, px_per_mm):
    number = page + 1
    picture = _poppler("pdftoppm", "-f", number, "-l", number, "-r", 25.4 * px_per_mm, path)
    _, size, _, pixels = picture.split(b"\n", 3)
    width, height = map(int, size.split())
    return np.frombuffer(pixels, np.uint8).reshape(height, width, 3).astype(int)
