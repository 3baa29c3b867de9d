"""Next season's openings and limits from real observations, by the rule that was simulated."""
