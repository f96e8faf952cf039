"""Problems, operators, solutions and residuals. Nothing here knows a solver."""
