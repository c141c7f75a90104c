"""The Python interface. The command line calls it, and takes its options from it."""
