"""The distance circuits: their methods, their encodings, and the records that describe both."""
