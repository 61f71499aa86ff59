"""Saving, reopening and exporting labelled arrays, without ever leaving half a file."""
