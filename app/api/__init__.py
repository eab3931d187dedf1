"""Translates HTTP to operations. A topic is a module of `routes`, named once in `application`."""
