"""Many people and many recipes at once."""
