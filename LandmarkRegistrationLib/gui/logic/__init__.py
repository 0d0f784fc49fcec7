"""All that the panel can do, with a file for each method. None of it needs Qt."""

from .registration import ALIGNMENTS, RegistrationLogic, shared_logic

__all__ = ["ALIGNMENTS", "RegistrationLogic", "shared_logic"]
