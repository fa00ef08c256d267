"""A study in words: its sentences, its tables and its HTML page."""
