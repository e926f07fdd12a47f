"""Case files, images, results and checkpoints."""
