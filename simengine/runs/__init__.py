"""Running policies on a catalogue or a scenario: batches, workers, resuming and rehearsal."""
