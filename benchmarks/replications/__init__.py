"""The papers' forecast tables, from a folder of their data. See docs/replications.md."""
