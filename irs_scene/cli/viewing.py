"""The commands that draw."""

COMMANDS: tuple = ()
