"""Users' text: reading it from a file, and showing it in a message."""

import codecs
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from pathlib import Path

from consensus_ros.common.errors import ScenarioError

MAX_BYTES = 32 * 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path) -> str:
    """A text file in UTF-8, UTF-16 or UTF-32, with any line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be read: {error.strerror}.") from None
    except ValueError:
        raise ScenarioError(f"{str(path)!r} is not a name that a file can have.") from None
    if len(data) > MAX_BYTES:
        raise ScenarioError(f"{path}: the file is over the limit of {MAX_BYTES // 2**20} MiB.")
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8-sig")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    try:
        return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ScenarioError(
            f"{path}, line {line}: this is not UTF-8 or UTF-16 text; save the file as UTF-8."
        ) from None


def quoted(text: str) -> str:
    """A user's text, short and printable."""
    shown = text if len(text) <= 40 else text[:39] + "…"
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in shown) + '"'


def suggestion(word: str, choices: Collection[str]) -> str:
    nearest = get_close_matches(word.lower()[:100], list(choices), n=1)
    return f" (the nearest is {nearest[0]})" if nearest else ""


def describe(names: Sequence[str]) -> str:
    """A list of robots that stays short."""
    if len(names) > 2 and all(name == f"robot_{i}" for i, name in enumerate(names)):
        return f"{names[0]} to {names[-1]}"
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def describe_groups(names: Sequence[str], groups: Sequence[Iterable[int]]) -> str:
    """Two or more groups of robots, each given by its indices. It stays short too."""
    texts = [f"({describe([names[k] for k in group])})" for group in groups[:6]]
    texts += [f"{len(groups) - 6} more"] * (len(groups) > 6)
    return f"{', '.join(texts[:-1])} and {texts[-1]}"
