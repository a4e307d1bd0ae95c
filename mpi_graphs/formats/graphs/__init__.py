"""The graph formats, one module each. `formats.registry` lists them."""
