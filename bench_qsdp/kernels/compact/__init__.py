"""The whole iteration of the solver `compact`."""
