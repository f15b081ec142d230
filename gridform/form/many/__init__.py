"""Many designs on one net, solved side by side."""
