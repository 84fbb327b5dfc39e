"""One file for each `method` of `Queue.transient`."""
