"""The live loop and its publishers."""
