"""`analyse`: from a user's file to a checked answer and a report. Private."""
