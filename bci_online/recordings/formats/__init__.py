"""One reader a format. Each turns a file into `Contents`, and assumes as little as it can."""

# The first kind that a folder holds is taken: beside it, the later kinds are notes or labels.
KINDS = (
    (".xdf", ".gdf", ".edf", ".bdf", ".vhdr", ".fif", ".set"),
    (".mat", ".npz", ".npy", ".dat"),
    (".csv", ".tsv"),
    (".txt",),
)
