"""The register of pipes: its rows, and what each column means."""
