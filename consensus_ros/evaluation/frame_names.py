"""What the frame_ids of attitudes say about a common frame."""

from collections.abc import Collection, Sequence

from consensus_ros.common.text import describe, quoted


def are_telling(frames: Collection[str]) -> bool:
    """A link's name is the body's own frame, and not its reference."""
    return not any(frame.endswith("_link") for frame in frames)


def doubt(frames: Sequence[str]) -> str:
    """Why robots with these frames, one each, may not share one. It is "" if nothing says so."""
    return differing(frames) or private(frames)


def private(frames: Sequence[str]) -> str:
    """By REP 105, `odom` is wherever a robot started, so it is the same for all by name alone."""
    if len(frames) < 2 or {frame.lstrip("/") for frame in frames} != {"odom"}:
        return ""
    return (
        'sensing is shared, but every attitude is in "odom", which is usually wherever that robot '
        "started. Unless all started facing one way, the robots only seem to agree. Use sensing: "
        "relative, or give the attitudes in one frame, such as that of a map or of motion capture."
    )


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
