"""Who is cut off when a pipe is shut for repair. It takes shapes in metres, and knows no file and no plan."""
