"""Errors that every interface shows to the user as they are."""

from collections.abc import Mapping, Sequence
from typing import Self

MOST_NAMED = 8


class UserError(Exception):
    """``str(error)`` is for the user's own screen, and ``error.cause()`` for reports and logs.

    File names and header text often identify a patient, so the cause repeats nothing of the
    message unless the error was made by ``shareable`` or ``about``.
    """

    _role = "An input"
    _fault = "cannot be used; run this scan or pair by itself to see why."
    _name = ""

    @classmethod
    def shareable(cls, message: str) -> Self:
        """An error whose whole message holds no name, path or header text."""
        error = cls(message)
        error._role, error._fault = "", message
        return error

    @classmethod
    def about(cls, name: object, fault: str, on_screen: str = "") -> Self:
        """An error whose ``fault`` follows a file's name, as "is empty." does, and is shareable.

        ``on_screen`` words the fault for the message alone, with details that are not.
        """
        error = cls(" ".join(_sentence(str(name), on_screen or fault).splitlines()))
        error._name, error._fault = str(name), fault
        return error

    def cause(self, roles: Mapping[str, str] | None = None) -> str:
        """The fault, safe to share. ``roles`` gives the words that stand in for known names.

        >>> InputError.about("Doe.nii", "is empty.").cause({"Doe.nii": "The baseline"})
        'The baseline is empty.'
        """
        return _sentence((roles or {}).get(self._name, self._role), self._fault)


class InputError(ValueError, UserError):
    """Input that cannot be used. The message is one line: the input, the fault, the remedy."""


class OutputError(OSError, UserError):
    """Results could not be written. Whatever was there before is intact."""

    _role = "The output"
    _fault = "cannot be written; check the folder and the disk."


class Cancelled(Exception):
    """The user stopped the work."""


def named(labels: Sequence[str | int]) -> str:
    """The labels for a message; of a long list, the first few and how many more.

    >>> named(["nose", 4])
    "'nose', 4"
    """
    rest = len(labels) - MOST_NAMED
    return ", ".join(map(repr, labels[:MOST_NAMED])) + (f" and {rest} more" if rest > 0 else "")


def _sentence(subject: str, fault: str) -> str:
    return f"{subject} {fault}" if subject and not fault.startswith(":") else subject + fault
