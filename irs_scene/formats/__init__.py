"""Readers of other people's files into plain arrays: meshes, antenna patterns and tables."""
