"""The generated head."""
