"""The report's sentences, by subject. `findings` puts them in order."""
