"""What a tracker costs on its target: instructions a sample, and memory."""
