"""The tuned path for unlike pipes. `decomposition` tells the story."""
