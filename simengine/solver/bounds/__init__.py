"""What no policy can beat: on one path, and over an uncertainty set."""
