"""Tables of parasite counts and of their printed summaries, and their readers."""
