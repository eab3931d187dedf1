"""One module for each topic, each with `commands`. They import the engine and the client only as they run."""
