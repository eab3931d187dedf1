"""References: `Reference`, `write_reference`, and the choice of the closest."""
