"""Heat maps: the heating that another program has computed, from its files."""
