"""One open archive: its settings, folder, locks, open files, snapshot, selection, recovery and jobs."""
