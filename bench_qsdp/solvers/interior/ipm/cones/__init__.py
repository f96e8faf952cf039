"""The scaling of each kind of cone, in which the Newton system is written."""
