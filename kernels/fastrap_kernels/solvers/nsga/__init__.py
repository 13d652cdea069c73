"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002), on the designs of the genetic algorithm."""
