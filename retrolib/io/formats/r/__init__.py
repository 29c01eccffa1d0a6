"""The parts of the reader of R files. `formats.r_objects` puts them together."""
