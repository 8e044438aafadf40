"""What the frame_ids of attitudes say about a common frame."""

from collections.abc import Collection

from consensus_ros.common.text import describe, quoted


def are_telling(frames: Collection[str]) -> bool:
    """A link's name is the body's own frame, and not its reference."""
    return not any(frame.endswith("_link") for frame in frames)


def differing(frames: Collection[str]) -> str:
    """The warning for robots that are said to share a frame, or "" if their names agree."""
    names = sorted({frame.lstrip("/") for frame in frames} - {""})
    if len(names) < 2 or not are_telling(names):
        return ""
    return (
        f"sensing is shared, but the attitudes name different frames: "
        f"{describe([quoted(name) for name in names])}. Unless those are one frame, the robots "
        "only seem to agree. Use sensing: relative, or give the attitudes in one frame."
    )
