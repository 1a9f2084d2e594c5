"""From gathers to an image: velocity analysis, moveout, stack and migration."""
