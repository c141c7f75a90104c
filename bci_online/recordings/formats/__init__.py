"""One reader a format. Each turns a file into `Contents`, and assumes as little as it can."""
