"""Lists and describes what is stored, and gives it back."""
