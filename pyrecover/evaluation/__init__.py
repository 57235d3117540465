"""Rules, their exact figures, and the best simple ones."""
