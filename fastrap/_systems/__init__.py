"""How subsystems combine: in series, as a tree or a network, or into profit over a mission."""
