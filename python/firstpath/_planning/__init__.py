"""How well a network will locate, and where its next anchors should go."""
