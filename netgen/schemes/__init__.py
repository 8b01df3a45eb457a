"""One file a scheme. `netgen.schemes.registry` lists them."""
