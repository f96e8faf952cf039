"""The Schur matrices of the interior-point methods."""
