"""Registration across modalities, by edges and ridges (Maintz, van den Elsen and Viergever)."""
