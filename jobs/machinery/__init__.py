"""What every job runs on: options, attempts, checkpoints, result files and job files."""
