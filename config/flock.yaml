# Six ground robots in Gazebo agree on a heading, and drive off together without touching.
# Each sees those within 1.5 m, and loses 30 % of what it sees and hears.
robots: 6
space: heading
body: {kind: gazebo, model: diff_drive}
positions: {kind: random, size: 2}
graph: {kind: range, radius: 1.5}
cruise: {speed: 0.2, clearance: 0.4}
network: {loss: 0.3}
