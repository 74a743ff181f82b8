"""Files in, validated tables out. Private."""
