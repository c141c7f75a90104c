"""The next letter's probabilities. Nothing here knows of EEG."""
