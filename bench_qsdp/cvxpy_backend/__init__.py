"""From CVXPY's cone programs to the standard form, and back. Only `backend` imports CVXPY."""
