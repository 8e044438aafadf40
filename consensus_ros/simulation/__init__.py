"""Bodies, sensors, the judging of a run, and the offline run."""
