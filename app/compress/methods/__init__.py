"""The ways to turn a genome into blocks. `choice.prepare` builds one from its name."""
