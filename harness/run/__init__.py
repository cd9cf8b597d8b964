"""Running a job or a sweep, and writing its folder's report."""
