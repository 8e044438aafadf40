# Six ground vehicles on a ring, with no compass. Only angular z is commanded.
# Their headings synchronize.
robots: 6
space: heading
graph: ring
