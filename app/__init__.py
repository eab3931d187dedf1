"""The server and the command. Private: import from `genodb` instead."""
