"""The paper's experiments, with each figure that it states set beside ours."""
