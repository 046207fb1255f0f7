"""From a solved state to rows, snapshots and differentiable readings. This part of `output` needs Firedrake."""
