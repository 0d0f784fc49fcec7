"""The user's own name for a case, which heads its reports."""

import re

from .errors import InputError


def case_label(text: object) -> str:
    """The label on one line. Raises ``InputError`` if it is not text that a file can hold."""
    if not isinstance(text, str):
        raise InputError(f"The label must be text, not {type(text).__name__}.")
    if re.search("[\ud800-\udfff]", text):  # how Python passes on bytes that it cannot decode
        raise InputError("The label is not in the terminal's encoding; type it again.")
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())
