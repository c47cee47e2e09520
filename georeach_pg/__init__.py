"""A spatial graph store in PostGIS that answers RangeReach queries."""
