"""Heavy work that a request waits for, done in a process of its own.

The API then stays small and prompt, and a file that crashes a parser harms nothing else.
"""
