"""From the text in cells to numbers, dates, shapes and ids."""
