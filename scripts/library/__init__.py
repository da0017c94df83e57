"""What make_library.py asks of phono3py."""
