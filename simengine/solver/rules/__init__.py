"""Linear and piecewise linear decision rules: the robust LP, and the search for its best rule."""
