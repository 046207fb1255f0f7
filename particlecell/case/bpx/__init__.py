"""Battery Parameter eXchange files: reading one, and what its fields mean as a case's keys."""
