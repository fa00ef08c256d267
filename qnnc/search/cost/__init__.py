"""The qubits and gates of the search's circuits, without building them."""
