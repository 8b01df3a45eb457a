"""Circuit -> program -> vector kernels. docs/engine.md explains how the parts fit."""
