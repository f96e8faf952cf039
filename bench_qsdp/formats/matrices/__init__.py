"""Labelled matrices in CSV, TSV, xlsx, npy and mat files."""
