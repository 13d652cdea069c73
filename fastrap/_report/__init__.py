"""What a person reads: the report, and progress while a solve runs."""
