"""Tokens, and what each one opens."""
