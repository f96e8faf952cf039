"""Files that hold an application's data, each with the relaxation that its field solves."""
