"""RotorPy quadrotors behind the topics of each platform, with the rules of its firmware.

The rules are from each firmware's source, and from flights of PX4 1.17 in its own simulator.
Nothing here uses the package.
"""
