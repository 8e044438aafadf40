"""The pages of the manual, and their examples."""

import re

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, name=None):
    """The fenced blocks of one page, or of all pages in order."""
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    pages = [page for page in PAGES if name in (None, page.stem)]
    return [block for page in pages for block in pattern.findall(page.read_text())]
