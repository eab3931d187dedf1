"""Searches that check the text at each place: `InexactSearch` and `Matches`."""
