"""What runs on a router, or stands in for one."""
