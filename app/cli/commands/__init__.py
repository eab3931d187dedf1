"""One module for each topic, each with `commands`, which are written against `genodb.Database`."""
