"""Running the program under audit in a process of its own, and talking to it."""
