"""Networks of lines: joining them where they meet, and keeping them as vertices."""
