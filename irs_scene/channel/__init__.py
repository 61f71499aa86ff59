"""The engine: element tables, ray paths, panel routes, compiled field sums, links and maps."""
