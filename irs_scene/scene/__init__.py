"""The validated description of a room, its panels and its devices, and the file that holds it."""
