"""How each result passes between steps: to and from its stored form."""
