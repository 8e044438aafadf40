"""Judging a run: its verdict, its history and its result."""
