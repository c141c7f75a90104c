"""Reaching a carer: voices, the loudspeaker, and messages to another room."""
