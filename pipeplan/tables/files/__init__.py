"""From bytes on disk to a Table, with a module for each kind of file. `formats` chooses among them."""
