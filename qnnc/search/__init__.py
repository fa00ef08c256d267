"""The paper's coherent search for the nearest vector or centroid."""
