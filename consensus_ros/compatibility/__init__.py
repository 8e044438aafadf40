"""The names of earlier releases. All of them are kept here, and nowhere else."""
