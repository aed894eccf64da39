"""Running a call: reads, stopping, threads and executors, for any search and any problem."""
