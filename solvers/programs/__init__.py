"""The programs as written, starting with equations (1)-(4) in `textbook`. They check the tuned paths."""
