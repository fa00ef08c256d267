"""The one way to run a circuit: an `Executor` takes a `Task` and returns `Counts`."""
