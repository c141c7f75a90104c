"""The browser console: a view of a calibration, or of a running service."""
