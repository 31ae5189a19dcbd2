"""The one error that bad input raises."""

from typing import Any


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause and the cure."""


class AmbiguityError(InputError):
    """Input that can be read in more than one way. `answers` maps each, in words, to its keywords."""

    def __init__(self, question: str, answers: dict[str, dict[str, Any]]) -> None:
        ways = [
            ", ".join(f"{name}={value!r}" for name, value in keywords.items())
            + f" ({label[0].lower()}{label[1:]})"
            for label, keywords in answers.items()
        ]
        super().__init__(f"{question} Choose with {' or '.join(ways)}.")
        self.question, self.answers = question, answers

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (self.question, self.answers)
