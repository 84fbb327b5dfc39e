"""Closed forms and approximations as plain vectorised functions, one file to a model or idea."""
