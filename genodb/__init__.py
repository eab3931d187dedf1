"""The genodb client."""
