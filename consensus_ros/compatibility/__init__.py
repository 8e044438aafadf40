"""What keeps programs that were written for releases 0.1 and 0.2 working.

Every old name lives here, wraps today's code, and warns with the name that has taken its place.

modules     old import paths, and names that have left a module
members     old attributes of objects that users are handed, such as `Simulation.controller`
controller  the `Controller` whose tick was several calls
laws        laws that set switches in place of inheriting protocols, or that use old names
view        the old names of what a law is told
steering    an object of the user's own that the live view acts on
viser_page  the live view's viser widgets, which are told `viser_records`
helpers     small functions and constants of release 0.2
radio, wire classes and functions of release 0.1 that have been replaced
"""

from consensus_ros.compatibility import members, modules


def install() -> None:
    """Make the old names available. It imports nothing slow."""
    modules.install()
    members.install()
