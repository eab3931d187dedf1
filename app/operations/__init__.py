"""What a user can ask for. Each operation is a function of an `Archive`, safe on any thread.

Operations block, and raise the classes of `genodb.errors`. One that returns a stream checks its arguments
before it returns. Import only the module that you need: commands start faster that way.
"""
