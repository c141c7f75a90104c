"""From raw samples to an intent: the signal check, the evidence and the commands."""
