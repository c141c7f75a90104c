"""Files to `Recording`; what names, units and cues mean; the XDF writer."""
