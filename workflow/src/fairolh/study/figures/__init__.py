"""What all figures share. matplotlib loads only when one is drawn, so that planning does without it."""
