"""From a file or a DataFrame to a grid of text, and from text to numbers, classes and dates."""
