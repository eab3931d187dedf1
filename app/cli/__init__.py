"""Commands: the operations, on a folder or through the client."""
