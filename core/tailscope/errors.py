"""The one error that bad input raises."""


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause and the cure."""
