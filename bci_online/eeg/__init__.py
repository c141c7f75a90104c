"""The words that every package uses: electrodes, boards, units, classes and `Recording`."""
