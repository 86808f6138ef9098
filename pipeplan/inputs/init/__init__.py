"""`pipeplan init`: a first scenario, from what a user's files show."""
