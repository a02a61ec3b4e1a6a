"""Camera RAW: its development, and the corrections that a DNG asks for."""
