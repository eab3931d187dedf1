"""What a primer pair amplifies, and why it fails: `Products` and `Failures`."""
