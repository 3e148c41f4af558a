"""The warning for results that are returned without a guarantee."""


class AccuracyWarning(UserWarning):
    """The result may be less accurate than usual. The message says why, and what can be done."""
