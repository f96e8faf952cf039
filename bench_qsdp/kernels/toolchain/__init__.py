"""From the kernels' source to machine code that Python can call."""
