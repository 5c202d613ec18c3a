"""What two or more problems share."""
