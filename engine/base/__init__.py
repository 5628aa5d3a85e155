"""Arrays, time, kernels, solvers and statistics. Nothing here knows of a carrier."""
