"""What is done to a tile, stage by stage."""
