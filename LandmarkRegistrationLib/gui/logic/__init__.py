"""All that the panel can do, with a file for each method. None of it needs Qt."""

from .registration import RegistrationLogic, shared_logic

__all__ = ["RegistrationLogic", "shared_logic"]
