"""Intelligent reflecting surfaces in real rooms."""
