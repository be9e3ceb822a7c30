"""Lists one part of the public surface a module, as lines that each make one promise."""
