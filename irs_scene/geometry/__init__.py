"""Frames, lattices, meshes, flat faces and edges, and ray queries. Nothing here knows of radio."""
