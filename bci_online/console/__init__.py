"""The browser console, and the calibration that it shows."""
