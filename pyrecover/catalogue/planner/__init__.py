"""`pyrecover plan` for a catalogue: from each product's situation to what to do today."""
