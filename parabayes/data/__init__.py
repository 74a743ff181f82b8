"""Files in, validated tables out. Private: see `parabayes.__all__`."""
