"""What every job runs on: options, attempts, checkpoints, result files, reports and exports."""
