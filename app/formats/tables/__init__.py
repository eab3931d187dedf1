"""Tables as spreadsheets save them, and as results are written."""
