"""Rules that are refitted on the past alone, and run on what came next."""
