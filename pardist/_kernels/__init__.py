"""All compiled code. Only `loader`, `arguments` and `tables` may be imported from outside."""
