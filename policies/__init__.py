"""The built-in policies, one to a module. The engine finds them through entry points."""
