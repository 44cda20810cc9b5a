"""What every layer shares: quantities, results, plots, jobs and the kernel decorator."""
