"""What the laws of transport share in building the preconditioner's moment system."""
