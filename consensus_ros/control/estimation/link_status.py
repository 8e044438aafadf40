"""What can be the matter with a link."""

from enum import IntFlag, auto


class LinkStatus(IntFlag):
    """Everything that holds for one link. A link to which nothing applies is `SOUND`.

    The first three keep the law from using the link. Most others are faults of relative attitudes.
    A link with such a fault may still be in use, on the strength of what its other end measures.
    """

    SOUND = 0
    OFF = auto()
    """The schedule has it off."""
    SILENT = auto()
    """Nothing has come on it within the timeout."""
    NO_OFFSET = auto()
    """The rotation between the two robots' private frames is not known."""
    LATE = auto()
    """Its measurements come too late to be lined up with the attitudes."""
    CLASH = auto()
    """Its two ends disagree by more than their mounts can explain."""
    FROZEN = auto()
    """Its measurements stay the same while the attitudes turn, though its other end's fit them."""
    UNSTEADY = auto()
    """Its measurements do not fit the two robots' attitudes."""
    LOOP = auto()
    """A loop of links through it does not close."""
    UNMOVED = auto()
    """Its measurements stay the same while the attitudes turn, and either of them may be wrong."""
    BREACH = auto()
    """Its sender's reports break the law's rules, so the law leaves it out."""

    @property
    def is_live(self) -> bool:
        """Whether the law hears the link's sender."""
        return not self & (LinkStatus.OFF | LinkStatus.SILENT | LinkStatus.NO_OFFSET)
