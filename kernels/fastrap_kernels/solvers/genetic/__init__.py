"""The genetic algorithm. A design is a row of option indices, one for each subsystem."""
