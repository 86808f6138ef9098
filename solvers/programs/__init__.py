"""The Pyomo models, starting with equations (1)-(4) in `textbook`."""
