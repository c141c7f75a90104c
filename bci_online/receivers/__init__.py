"""What `bci-online drive` moves: one loop on the client, and one file for each target."""
