"""The interior-point methods `ipm`, `compact` and `dual-scaling`."""
