"""What a run leaves behind: its summary, time series, report and bag."""
