"""Running a study: its config, its plan of jobs, and the files that the jobs write."""
