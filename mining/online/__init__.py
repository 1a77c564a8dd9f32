"""Online algorithms: each replays a stream of updates, and has a solution after every one."""
