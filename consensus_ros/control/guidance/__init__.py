"""How each robot should turn: the law, when to talk, references and formations."""
