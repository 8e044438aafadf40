"""True bodies, imperfect sensors, lossy links, and the offline run."""
