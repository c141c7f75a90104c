"""From clean samples to class probabilities. No clock, socket or file but the model's."""
