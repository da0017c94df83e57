"""The phonons' part in the preconditioner: a transport pass, and their moments."""
