"""The event loop: runs on random times, and replays of real ones."""
