"""A costed plan as users see it: status, diagnosis and work list."""
