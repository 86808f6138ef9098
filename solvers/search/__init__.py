"""What every exact search shares: its best plan and bound, its use of HiGHS, and its process."""
