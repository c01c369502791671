"""Failures that the user can mend. Each message names the file, the row or key, and the mend."""


class InputError(Exception):
    """A study, option or file of the user's is wrong."""


class SourceError(Exception):
    """A download or a live facility list failed. Earlier data is untouched."""
