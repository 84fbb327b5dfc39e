"""Ways to solve a queue, one to a file. Internal: reach them through `Queue.transient`."""
