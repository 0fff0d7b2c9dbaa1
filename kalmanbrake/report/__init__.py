"""Results for people: text for the terminal, and plots. Everything here reads a summary and computes nothing new."""
