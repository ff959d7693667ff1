"""Kinds of note, for those of a model's notes that deserve a warning. Each is still plain text."""


class Guess(str):
    """A value that the results rest on was made up, as the data do not give it."""


class ZeroHandled(str):
    """A zero was left out or replaced."""
