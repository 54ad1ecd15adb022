"""Reading audio files, for sources, impulse responses and `apply` alike."""
