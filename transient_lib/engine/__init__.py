"""From a model to its laws: states, chain, sizing, stepping, waits and passage times."""
