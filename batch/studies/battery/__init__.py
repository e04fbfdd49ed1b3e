"""The study of what one battery would have earned."""
