"""From one time step to a whole protocol: step sizes, cut-offs and cycles."""
