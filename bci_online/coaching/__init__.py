"""Guides a person through cues and practice. It knows no web page and no terminal."""
