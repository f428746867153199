"""3-D models and topography: what their formats share, and the formats that hold nothing else."""
