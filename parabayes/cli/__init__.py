"""Arguments in, one library call, a table out. Private: see `parabayes.__all__`."""
