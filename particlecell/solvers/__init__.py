"""Linear presets, Newton's method, the adjoint of a solve, and time stepping."""
