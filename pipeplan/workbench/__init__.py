"""`pipeplan serve`: a local page on which to change the question and compare the answers."""
