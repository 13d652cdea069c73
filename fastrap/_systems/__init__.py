"""How a design's options give its scores: a structure, measures over cases, and an encoding."""
