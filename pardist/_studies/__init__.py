"""Many runs: sweeps, and verification against exact solutions."""
