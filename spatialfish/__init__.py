"""An agent-based spatial simulator for fisheries on animals that hardly move."""
