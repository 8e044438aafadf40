"""The one error that users are meant to see."""


class ScenarioError(ValueError):
    """Bad input. The message names the place, the cause and the mend."""
