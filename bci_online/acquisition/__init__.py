"""Sources of EEG, and the process that copies one into shared memory."""
