"""What the benchmarks and reproductions share in printing."""

import numpy as np


def print_table(header, rows):
    """As Markdown, ready for the manual."""
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def spread(values, form=".2f"):
    """The median, with the lowest and highest."""
    return f"{np.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"
